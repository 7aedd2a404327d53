-- Sums the numbers that one generator counts.

local function count(last)
  return coroutine.wrap(function()
    for i = 0, last - 1 do coroutine.yield(i) end
  end)
end

local sum = 0
for v in count(20000000) do sum = (sum + v) % 1000003 end
print(sum)
