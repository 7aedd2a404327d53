-- Stresses a grid of bools that wraps around with %, short loops over literal lists, and global sizes.
local WIDTH, HEIGHT = 96, 64

local function neighbours(grid, x, y)
  local count = 0
  for dy = -1, 1 do
    for dx = -1, 1 do
      if (dx ~= 0 or dy ~= 0) and grid[(y + dy - 1) % HEIGHT + 1][(x + dx - 1) % WIDTH + 1] then
        count = count + 1
      end
    end
  end
  return count
end

local function step(grid)
  local next_grid = {}
  for y, row in ipairs(grid) do
    local new_row = {}
    for x, alive in ipairs(row) do
      local around = neighbours(grid, x, y)
      new_row[x] = around == 3 or alive and around == 2
    end
    next_grid[y] = new_row
  end
  return next_grid
end

local function population(grid)
  local count = 0
  for _, row in ipairs(grid) do
    for _, alive in ipairs(row) do
      if alive then count = count + 1 end
    end
  end
  return count
end

local seed, world = 5, {}
for y = 1, HEIGHT do
  world[y] = {}
  for x = 1, WIDTH do
    seed = seed * 16807 % 2147483647
    world[y][x] = seed % 100 < 35
  end
end
print("start " .. population(world))
for _ = 1, io.read("*n") do world = step(world) end
print("end " .. population(world))
