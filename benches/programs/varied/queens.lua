-- Stresses recursive backtracking with a small helper that returns from inside its loop.
local size

local function is_safe(placed, row, column)
  for earlier = 1, row - 1 do
    local other = placed[earlier]
    if other == column or math.abs(other - column) == row - earlier then return false end
  end
  return true
end

local function solve(placed, row)
  if row > size then return 1 end
  local found = 0
  for column = 1, size do
    if is_safe(placed, row, column) then
      placed[row] = column
      found = found + solve(placed, row + 1)
    end
  end
  return found
end

for n = 4, io.read("*n") do
  size = n
  print(size .. " queens: " .. solve({}, 1))
end
