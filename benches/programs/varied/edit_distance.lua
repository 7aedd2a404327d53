-- Stresses indexing two texts and a table of rows built by push, with a three-way min.
local function random_strand(length, seed)
  local strand = ""
  for _ = 1, length do
    seed = seed * 48271 % 2147483647
    local at = seed % 4 + 1
    strand = strand .. ("ACGT"):sub(at, at)
  end
  return strand
end

local function edit_distance(a, b)
  local rows = {}
  for i = 0, #a do
    local row = {}
    for j = 0, #b do row[j] = i == 0 and j or j == 0 and i or 0 end
    rows[i] = row
  end
  for i = 1, #a do
    for j = 1, #b do
      local cost = a:byte(i) == b:byte(j) and 0 or 1
      local deleted = rows[i - 1][j] + 1
      local inserted = rows[i][j - 1] + 1
      rows[i][j] = math.min(deleted, inserted, rows[i - 1][j - 1] + cost)
    end
  end
  return rows[#a][#b]
end

local length = io.read("*n")
for pair = 1, 12 do
  local first = random_strand(length, pair)
  local second = random_strand(length + pair, 1000 + pair)
  print("pair " .. pair .. ": " .. edit_distance(first, second))
end
