-- Stresses one in-place quicksort with a swap helper, used on integers, floats and texts in turn.
local function swap(items, i, j)
  items[i], items[j] = items[j], items[i]
end

local function partition(items, low, high)
  swap(items, math.floor((low + high) / 2), high)
  local pivot, boundary = items[high], low
  for i = low, high - 1 do
    if items[i] < pivot then
      swap(items, i, boundary)
      boundary = boundary + 1
    end
  end
  swap(items, boundary, high)
  return boundary
end

local function quicksort(items, low, high)
  if low < high then
    local middle = partition(items, low, high)
    quicksort(items, low, middle - 1)
    quicksort(items, middle + 1, high)
  end
end

local function is_sorted(items)
  for i = 2, #items do
    if items[i - 1] > items[i] then return false end
  end
  return true
end

local integers, floats, names, seed = {}, {}, {}, 7
for i = 1, io.read("*n") do
  seed = seed * 48271 % 2147483647
  integers[i] = seed % 1000000
  floats[i] = seed / 2147483647
  if i % 10 == 1 then names[#names + 1] = "user" .. seed % 100000 end
end
for _, items in ipairs({integers, floats, names}) do
  quicksort(items, 1, #items)
  print("sorted " .. tostring(is_sorted(items)))
end
print(string.format("%d %.6f %s", integers[101], floats[101], names[101]))
