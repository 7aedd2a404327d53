-- Stresses a map under steady insertion and removal, and relinking a doubly linked ring of records.
local function cache_new(capacity)
  local ring = {}
  ring.older, ring.newer = ring, ring
  return {capacity = capacity, size = 0, entries = {}, ring = ring, hits = 0, evictions = 0}
end

local function unlink(entry)
  entry.newer.older = entry.older
  entry.older.newer = entry.newer
end

local function link_as_newest(self, entry)
  entry.older = self.ring.older
  entry.newer = self.ring
  self.ring.older.newer = entry
  self.ring.older = entry
end

local function cache_get(self, key)
  local entry = self.entries[key]
  if not entry then return nil end
  self.hits = self.hits + 1
  unlink(entry)
  link_as_newest(self, entry)
  return entry.value
end

local function cache_put(self, key, value)
  if self.size >= self.capacity then
    local oldest = self.ring.newer
    unlink(oldest)
    self.entries[oldest.key] = nil
    self.evictions = self.evictions + 1
  else
    self.size = self.size + 1
  end
  local entry = {key = key, value = value}
  link_as_newest(self, entry)
  self.entries[key] = entry
end

local cache, seed, total = cache_new(1000), 41, 0
for _ = 1, io.read("*n") do
  seed = seed * 48271 % 2147483647
  -- Two requests in three go to a few popular keys.
  local key = 7919 * (seed % 3 == 0 and seed % 50021 or seed % 601)
  local value = cache_get(cache, key)
  if not value then
    value = key % 1009
    cache_put(cache, key, value)
  end
  total = total + value
end
print(string.format("%d hits, %d evictions, total %d", cache.hits, cache.evictions, total))
