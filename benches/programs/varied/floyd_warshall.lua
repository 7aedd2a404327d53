-- Stresses the original dialect: __index, __setindex, queue_push and while loops over a matrix.
local n = io.read("*n")
local seed, far, dist = 2024, 1000000000, {}
for i = 1, n do
  local row = {}
  for j = 1, n do
    seed = seed * 16807 % 2147483647
    local weight = far
    if seed % 10 == 0 then weight = seed % 997 + 1 end
    if i == j then weight = 0 end
    row[j] = weight
  end
  dist[i] = row
end

for k = 1, n do
  for i = 1, n do
    local row = dist[i]
    for j = 1, n do
      local through = row[k] + dist[k][j]
      if through < row[j] then row[j] = through end
    end
  end
end

local total, longest = 0, 0
for i = 1, n do
  for j = 1, n do
    local length = dist[i][j]
    if length < far then
      total = total + length
      if length > longest then longest = length end
    end
  end
end
print("total " .. total)
print("longest " .. longest)
