-- Stresses a hand-written binary heap of [distance, node] pairs, and edges kept as records.
local function heap_push(heap, entry)
  local at = #heap + 1
  heap[at] = entry
  while at > 1 do
    local parent = math.floor(at / 2)
    if heap[parent][1] <= entry[1] then break end
    heap[at], heap[parent] = heap[parent], entry
    at = parent
  end
end

local function heap_pop(heap)
  local top = heap[1]
  local last = table.remove(heap)
  if #heap > 0 then
    local at = 1
    while 2 * at <= #heap do
      local child = 2 * at
      if child < #heap and heap[child + 1][1] < heap[child][1] then child = child + 1 end
      if last[1] <= heap[child][1] then break end
      heap[at] = heap[child]
      at = child
    end
    heap[at] = last
  end
  return top
end

local function distances_from(roads, source)
  local best = {}
  for town = 1, #roads do best[town] = false end
  best[source] = 0
  local heap = {{0, source}}
  while #heap > 0 do
    local entry = heap_pop(heap)
    local distance, node = entry[1], entry[2]
    if distance <= best[node] then
      for _, road in ipairs(roads[node]) do
        local candidate = distance + road.length
        if not best[road.to] or candidate < best[road.to] then
          best[road.to] = candidate
          heap_push(heap, {candidate, road.to})
        end
      end
    end
  end
  return best
end

local towns, seed, roads = 5000, 11, {}
for town = 1, towns do
  -- The ring road keeps every town in reach.
  local leaving = {{to = town % towns + 1, length = 500}}
  for _ = 1, 5 do
    seed = seed * 48271 % 2147483647
    leaving[#leaving + 1] = {to = seed % towns + 1, length = 1 + seed % 499}
  end
  roads[town] = leaving
end
local total = 0
for source = 1, io.read("*n") do
  for _, distance in ipairs(distances_from(roads, source)) do total = total + distance end
end
print("total " .. total)
