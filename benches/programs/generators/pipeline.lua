-- Three generators, each of which walks the one before it.

local function count(last)
  return coroutine.wrap(function()
    for i = 0, last - 1 do coroutine.yield(i) end
  end)
end

local function odd(values)
  return coroutine.wrap(function()
    for v in values do
      if v % 2 == 1 then coroutine.yield(v) end
    end
  end)
end

local function scaled(values, factor)
  return coroutine.wrap(function()
    for v in values do coroutine.yield(v * factor) end
  end)
end

local sum = 0
for v in scaled(odd(count(10000000)), 3) do sum = (sum + v) % 1000003 end
print(sum)
