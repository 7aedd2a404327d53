local function total(items)
  local sum = 0
  for i = 1, #items do sum = sum + items[i] end
  return sum
end

local function spread(items)
  local low, high = items[1], items[1]
  for i = 1, #items do
    low = math.min(low, items[i])
    if items[i] > high then high = items[i] end
  end
  return high - low
end

local function count_above(items, bound)
  local count = 0
  for i = 1, #items do
    if items[i] > bound then count = count + 1 end
  end
  return count
end

local function position(items, wanted)
  for i = 1, #items do
    if items[i] == wanted then return i - 1 end
  end
  return -1
end

local items, check = {}, 0
for i = 0, 2000 do items[i + 1] = i * 7919 % 10007 end
for pass = 0, io.read("*n") - 1 do
  items[pass % 2001 + 1] = items[pass % 2001 + 1] + 1
  check = check + total(items) + spread(items) + count_above(items, 5000) + position(items, pass % 9000)
end
print(string.format("%d", check))
