-- A turn-based game: creatures whose classes inherit methods find paths, fight and loot, and listeners keep a log.
local format, floor, abs, insert, remove = string.format, math.floor, math.abs, table.insert, table.remove
local seed = 31337
local WIDTH, HEIGHT = 24, 16
local DIRECTIONS = {{x = 1, y = 0}, {x = 0, y = 1}, {x = -1, y = 0}, {x = 0, y = -1}}
local listeners, totals, log = {}, {}, nil

local function rand(n)
  seed = seed * 16807 % 2147483647
  return seed % n
end

local function extend(parent, class)
  class.__index = class
  return setmetatable(class, parent)
end

local function listen(kind, listener)
  listeners[kind] = listeners[kind] or {}
  insert(listeners[kind], listener)
end

local function emit(event)
  for _, listener in ipairs(listeners[event.kind]) do listener(event) end
end

local function tile_at(world, x, y)
  if x >= 0 and x < WIDTH and y >= 0 and y < HEIGHT then return world.tiles[y * WIDTH + x + 1] end
end

local function distance(a, b)
  return abs(a.x - b.x) + abs(a.y - b.y)
end

local function is_free(tile)
  return tile and not tile.wall and not tile.occupant
end

local function enqueue(open, entry)
  local at = #open
  while at > 0 and open[at].estimate < entry.estimate do at = at - 1 end
  insert(open, at + 1, entry)
end

-- A*, which gives up on long detours.
local function first_step(world, start, goal)
  local open = {{tile = start, cost = 0, estimate = 0}}
  local costs, seen = {[start.id] = 0}, 1
  while #open > 0 and seen < 80 do
    local entry = remove(open)
    if distance(entry.tile, goal) == 1 then return entry.first end
    for _, direction in ipairs(DIRECTIONS) do
      local tile = tile_at(world, entry.tile.x + direction.x, entry.tile.y + direction.y)
      if is_free(tile) and entry.cost + tile.effort < (costs[tile.id] or 1000) then
        local cost = entry.cost + tile.effort
        if not costs[tile.id] then seen = seen + 1 end
        costs[tile.id] = cost
        enqueue(open, {tile = tile, cost = cost, estimate = cost + distance(tile, goal), first = entry.first or tile})
      end
    end
  end
end

local Creature = extend(nil, {reach = 1, vigour = 30})

function Creature:nearest(wanted)
  local best
  for _, other in ipairs(self.world.creatures) do
    if other.health > 0 and wanted(other) and (not best or distance(self.tile, other.tile) < distance(self.tile, best.tile)) then
      best = other
    end
  end
  return best
end

function Creature:move_to(tile)
  self.tile.occupant = nil
  self.tile = tile
  tile.occupant = self
  local item = tile.item
  if item then
    tile.item = nil
    insert(self.bag, item)
    emit({kind = "loot", who = self, item = item})
  end
end

function Creature:bonus(kind)
  local total = 0
  for _, item in ipairs(self.bag) do total = total + (item[kind] or 0) end
  return total
end

function Creature:equip() end

function Creature:damage() return 2 + rand(4) end

function Creature:act()
  local enemy = self:nearest(function(other) return other.team ~= self.team end)
  if not enemy then
    return
  elseif distance(self.tile, enemy.tile) <= self.reach then
    return self:attack(enemy)
  end
  local step = first_step(self.world, self.tile, enemy.tile)
  if step then self:move_to(step) end
end

function Creature:attack(enemy)
  enemy:hurt(self:damage() + self:bonus("attack"), self.name)
end

function Creature:hurt(amount, cause)
  local taken = math.max(1, amount - self:bonus("armour"))
  self.health = self.health - taken
  emit({kind = "hit", who = self, cause = cause, amount = taken})
  if self.health <= 0 then
    self.tile.occupant = nil
    emit({kind = "death", who = self, cause = cause})
  end
end

function Creature:take_turn()
  if self.health > 0 and (self.poison or 0) > 0 then
    self.poison = self.poison - 1
    self:hurt(2, "poison")
  end
  if self.health > 0 then self:act() end
end

local Knight = extend(Creature, {title = "knight", vigour = 50})

function Knight:equip() insert(self.bag, {name = "shield", armour = 1}) end

local Archer = extend(Creature, {title = "archer", reach = 4})

function Archer:damage() return rand(6) == 0 and 9 or 3 end

local Healer = extend(Archer, {title = "healer", reach = 3})

function Healer:equip() self.mana = 5 end

function Healer:act()
  local friend = self:nearest(function(other) return other.team == self.team and other.health * 2 < other.vigour end)
  if not friend or self.mana == 0 or distance(self.tile, friend.tile) > 4 then return Archer.act(self) end
  self.mana = self.mana - 1
  friend.health = friend.health + 9
  friend.poison = 0
  emit({kind = "heal", who = self, friend = friend})
end

local Orc = extend(Creature, {title = "orc", vigour = 40})

function Orc:damage() return Creature.damage(self) + floor((self.rage or 0) / 2) end

function Orc:hurt(amount, cause)
  self.rage = (self.rage or 0) + 1
  Creature.hurt(self, amount, cause)
end

local Troll = extend(Orc, {title = "troll", vigour = 60})

function Troll:act()
  self.health = math.min(self.health + 1, self.vigour)
  Orc.act(self)
end

local Spider = extend(Creature, {title = "spider", vigour = 22})

function Spider:attack(enemy)
  Creature.attack(self, enemy)
  enemy.poison = 3
end

local TEAMS = {{name = "heroes", classes = {Knight, Archer, Healer}}, {name = "monsters", classes = {Orc, Troll, Spider}}}

local function new_tile(id)
  local tile = {id = id, x = id % WIDTH, y = floor(id / WIDTH), wall = rand(7) == 0, effort = rand(5) == 0 and 3 or 1}
  if rand(25) == 0 then
    tile.item = rand(2) == 0 and {name = "blade", attack = 1 + rand(3)} or {name = "helmet", armour = 1}
  end
  return tile
end

local function spawn(world, team, class)
  local tile
  repeat tile = world.tiles[rand(WIDTH * HEIGHT) + 1] until is_free(tile)
  local self = setmetatable({world = world, team = team, name = class.title .. " " .. #world.creatures, tile = tile, health = class.vigour, bag = {}}, class)
  self:equip()
  tile.occupant = self
  insert(world.creatures, self)
end

local function sole_team(creatures)
  local leader = creatures[1].team
  for _, creature in ipairs(creatures) do
    if creature.team ~= leader then return nil end
  end
  return leader
end

local function battle()
  local world = {tiles = {}, creatures = {}}
  for i = 1, WIDTH * HEIGHT do world.tiles[i] = new_tile(i - 1) end
  for _ = 1, 8 do
    for _, team in ipairs(TEAMS) do spawn(world, team.name, team.classes[rand(3) + 1]) end
  end
  for _ = 1, 80 do
    for _, creature in ipairs(world.creatures) do creature:take_turn() end
    local living = {}
    for _, creature in ipairs(world.creatures) do
      if creature.health > 0 then living[#living + 1] = creature end
    end
    world.creatures = living
    local winner = sole_team(living)
    if winner then return winner end
  end
  return "nobody"
end

local function tally(name, amount)
  totals[name] = (totals[name] or 0) + amount
end

listen("hit", function(event) insert(log, format("%s takes %d from %s", event.who.name, event.amount, event.cause)) end)
listen("hit", function(event) tally("damage to " .. event.who.team, event.amount) end)
listen("death", function(event) insert(log, event.who.name .. " falls to " .. event.cause) end)
listen("death", function(event) tally("fallen " .. event.who.title, 1) end)
listen("loot", function(event) insert(log, event.who.name .. " finds a " .. event.item.name) end)
listen("heal", function(event) insert(log, event.who.name .. " heals " .. event.friend.name) end)
for _ = 1, io.read("*n") do
  log = {}
  tally("won by " .. battle(), 1)
  tally("log size", #table.concat(log, "\n"))
end
local names = {}
for name in pairs(totals) do names[#names + 1] = name end
table.sort(names)
for _, name in ipairs(names) do print(name .. ": " .. totals[name]) end
print(log[#log])
