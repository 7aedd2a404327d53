-- Stresses a five-point stencil on rows that start as integer zeros and fill up with floats.
local function make_plate(n)
  local plate = {}
  for y = 1, n do
    plate[y] = {}
    for x = 1, n do plate[y][x] = 0 end
  end
  for i = 1, n do
    plate[1][i] = 100
    plate[i][1] = 50
  end
  return plate
end

local steps, n, rate = io.read("*n"), 120, 0.2
local old, new = make_plate(n), make_plate(n)
local change
for _ = 1, steps do
  change = 0
  for y = 2, n - 1 do
    for x = 2, n - 1 do
      local around = old[y - 1][x] + old[y + 1][x] + old[y][x - 1] + old[y][x + 1]
      new[y][x] = old[y][x] + rate * (around - 4 * old[y][x])
      change = math.max(change, math.abs(new[y][x] - old[y][x]))
    end
  end
  old, new = new, old
end
local total = 0
for _, row in ipairs(old) do
  for _, value in ipairs(row) do total = total + value end
end
print(string.format("mean %.6f", total / (n * n)))
print(string.format("last change %.6f", change))
