-- Walks a tree in order, with one generator for each node.

local function build(depth)
  if depth == 0 then return nil end
  return {size = depth, left = build(depth - 1), right = build(depth - 1)}
end

local function sizes(node)
  return coroutine.wrap(function()
    if node ~= nil then
      for size in sizes(node.left) do coroutine.yield(size) end
      coroutine.yield(node.size)
      for size in sizes(node.right) do coroutine.yield(size) end
    end
  end)
end

local tree, sum = build(10), 0
for _ = 1, 500 do
  for size in sizes(tree) do sum = sum + size end
end
print(sum)
