local function plate(n)
  local rows = {}
  for y = 0, n - 1 do
    rows[y] = {}
    for x = 0, n - 1 do rows[y][x] = y == 0 and 100.0 or 1.0 end
  end
  return rows
end

local function relax(from, to, n)
  for y = 1, n - 2 do
    for x = 1, n - 2 do
      to[y][x] = (from[y - 1][x] + from[y + 1][x] + from[y][x - 1] + from[y][x + 1]) * 0.25
    end
  end
end

local n = 151
local a, b = plate(n), plate(n)
for _ = 1, io.read("*n") do
  relax(a, b, n)
  relax(b, a, n)
end
print(string.format("%.6f", a[50][75]))
