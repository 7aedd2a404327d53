-- Stresses maps as tree nodes with null children: recursive inserts, look-ups and walks.
local function add(node, key)
  if node == nil then return {key = key, count = 1, left = nil, right = nil} end
  if key < node.key then
    node.left = add(node.left, key)
  elseif key > node.key then
    node.right = add(node.right, key)
  else
    node.count = node.count + 1
  end
  return node
end

local function occurrences(node, key)
  while node do
    if key == node.key then return node.count end
    if key < node.key then node = node.left else node = node.right end
  end
  return 0
end

local function height(node)
  return node and 1 + math.max(height(node.left), height(node.right)) or 0
end

local function in_order(node, visit)
  if node then
    in_order(node.left, visit)
    visit(node.key)
    in_order(node.right, visit)
  end
end

local seed, heights, hits, medians = 3, 0, 0, 0
for _ = 1, io.read("*n") do
  local root
  for _ = 1, 10000 do
    seed = seed * 16807 % 2147483647
    root = add(root, seed % 20000)
  end
  for key = 0, 19999, 2 do hits = hits + occurrences(root, key) end
  heights = heights + height(root)
  local sorted = {}
  in_order(root, function(found) sorted[#sorted + 1] = found end)
  medians = medians + sorted[math.floor(#sorted / 2) + 1]
end
print("heights " .. heights .. ", hits " .. hits .. ", medians " .. medians)
