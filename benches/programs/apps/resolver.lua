-- A package manager: parses versions and ranges, resolves dependencies by backtracking, and plans cached, parallel builds.
local format, concat, floor, max = string.format, table.concat, math.floor, math.max
local seed = 271828
local STEMS = {"log", "http", "json", "zip", "test", "cli", "yaml", "math"}
local ROLES = {"core", "util", "io", "kit", "sys"}
local totals = {}

local function rand(n)
  seed = seed * 16807 % 2147483647
  return seed % n
end

local function tally(name, amount)
  totals[name] = (totals[name] or 0) + amount
end

local function map(items, f)
  local results = {}
  for i, item in ipairs(items) do results[i] = f(item) end
  return results
end

local function memoised(compute)
  local known = {}
  return function(key)
    if not known[key] then known[key] = compute(key) end
    return known[key]
  end
end

local function parse_version(text)
  local major, minor, patch = text:match("^(%d+)%.(%d+)%.(%d+)$")
  if not major then error({kind = "syntax", text = text}) end
  return {major = tonumber(major), minor = tonumber(minor), patch = tonumber(patch)}
end

local function compare(a, b)
  if a.major ~= b.major then return a.major - b.major end
  if a.minor ~= b.minor then return a.minor - b.minor end
  return a.patch - b.patch
end

local function parse_bound(text)
  if text == "*" then
    return function() return true end
  elseif text:sub(1, 2) == ">=" then
    local least = parse_version(text:sub(3))
    return function(version) return compare(version, least) >= 0 end
  end
  local sign, base = text:sub(1, 1), parse_version(text:sub(2))
  if sign == "^" then
    return function(version) return version.major == base.major and compare(version, base) >= 0 end
  elseif sign == "~" then
    return function(version) return version.major == base.major and version.minor == base.minor and version.patch >= base.patch end
  end
  return function(version) return compare(version, base) < 0 end
end

local function parse_range(text)
  local bounds = {}
  for word in text:gmatch("%S+") do bounds[#bounds + 1] = parse_bound(word) end
  return function(version)
    for _, bound in ipairs(bounds) do
      if not bound(version) then return false end
    end
    return true
  end
end

local function parse_need(line)
  local name, range = line:match("^([^@]+)@(.+)$")
  return {name = name, range = range, allows = parse_range(range)}
end

local function is_newer(a, b)
  return compare(a.version, b.version) > 0
end

local function open_registry(packages)
  local need_of = memoised(parse_need)
  local function matching(line)
    local need = need_of(line)
    if not packages[need.name] then error({kind = "missing", name = need.name}) end
    local releases = {}
    for _, release in ipairs(packages[need.name]) do
      if not release.yanked and need.allows(release.version) then releases[#releases + 1] = release end
    end
    table.sort(releases, is_newer)
    return releases
  end
  return {need = need_of, candidates = memoised(matching)}
end

local choose

local function solve(search, pending)
  if not pending then return end
  local need = search.registry.need(pending.line)
  local chosen = search.chosen[need.name]
  if not chosen then
    return choose(search, need, pending)
  elseif not need.allows(chosen.version) then
    error({kind = "conflict", name = need.name, range = need.range, by = pending.by})
  end
  return solve(search, pending.rest)
end

local function with_needs(release, pending)
  for _, line in ipairs(release.needs) do pending = {line = line, by = release.id, rest = pending} end
  return pending
end

function choose(search, need, pending)
  local failure = {kind = "unmatched", name = need.name, range = need.range}
  for _, release in ipairs(search.registry.candidates(pending.line)) do
    search.tries = search.tries + 1
    if search.tries > 120 then error({kind = "gave up"}) end
    search.chosen[need.name] = release
    local solved, problem = pcall(solve, search, with_needs(release, pending.rest))
    if solved then return end
    if problem.kind ~= "conflict" and problem.kind ~= "unmatched" then error(problem) end
    failure = problem
    search.chosen[need.name] = nil
  end
  error(failure)
end

local function build_order(search, root)
  local tasks, order = {}, {}
  local function visit(release)
    if not tasks[release.id] then
      local inputs = {}
      for i, line in ipairs(release.needs) do inputs[i] = visit(search.chosen[search.registry.need(line).name]) end
      tasks[release.id] = {release = release, inputs = inputs}
      order[#order + 1] = tasks[release.id]
    end
    return tasks[release.id]
  end
  visit(root)
  return order
end

local function hash_text(hash, text)
  for at = 1, #text do hash = (hash * 31 + text:byte(at)) % 1000000007 end
  return hash
end

local function fingerprint(task)
  local hash = hash_text(7, task.release.id)
  for _, input in ipairs(task.inputs) do hash = (hash * 131 + input.fingerprint) % 1000000007 end
  return hash
end

local function schedule(order, cache)
  local workers = {{free_at = 0}, {free_at = 0}, {free_at = 0}}
  for _, task in ipairs(order) do
    task.fingerprint = fingerprint(task)
    task.done_at = 0
    for _, input in ipairs(task.inputs) do task.done_at = max(task.done_at, input.done_at) end
    if cache[task.fingerprint] then
      tally("cached", 1)
    else
      local worker = workers[1]
      for _, each in ipairs(workers) do
        if each.free_at < worker.free_at then worker = each end
      end
      task.done_at = max(task.done_at, worker.free_at) + task.release.seconds
      worker.free_at = task.done_at
      cache[task.fingerprint] = true
      tally("built", 1)
    end
  end
  return order[#order].done_at
end

local function id_of(task) return task.release.id end

local function lock_file(order)
  local lines = map(order, function(task) return format("%s (%s)", id_of(task), concat(map(task.inputs, id_of), ", ")) end)
  table.sort(lines)
  return concat(lines, "\n")
end

local EXPLANATIONS = {
  syntax = function(problem) return "not a version: " .. problem.text end,
  missing = function(problem) return "no package " .. problem.name end,
  unmatched = function(problem) return format("no release of %s matches %s", problem.name, problem.range) end,
  conflict = function(problem) return format("%s needs %s %s", problem.by, problem.name, problem.range) end,
  ["gave up"] = function() return "too many tries" end,
}

local function install(registry, project, cache)
  local search = {registry = registry, chosen = {}, tries = 0}
  local solved, problem = pcall(solve, search, with_needs(project, nil))
  if not solved then
    tally(problem.kind, 1)
    return EXPLANATIONS[problem.kind](problem)
  end
  local order = build_order(search, project)
  tally("installed", 1)
  tally("seconds", schedule(order, cache))
  return lock_file(order)
end

local function package_name(index)
  return STEMS[index % 8 + 1] .. "-" .. ROLES[floor(index / 8) + 1]
end

local function random_range()
  local roll = rand(20)
  if roll < 8 then
    return format(">=1.%d.0", rand(3))
  elseif roll < 13 then
    return format("^1.%d.0", rand(2))
  elseif roll < 17 then
    return format(">=1.0.%d <2.%d.0", rand(3), rand(3))
  end
  return roll == 17 and format("~1.%d.0", rand(3)) or "*"
end

local function random_needs(count, below)
  local needs = {}
  for i = 1, count do needs[i] = package_name(rand(below)) .. "@" .. random_range() end
  return needs
end

local function random_release(index, serial)
  local number = format("%d.%d.%d", 1 + floor(serial / 4), serial % 4, rand(6))
  local release = {id = package_name(index) .. " " .. number, version = parse_version(number), seconds = 1 + rand(30), needs = random_needs(math.min(index, rand(4)), index)}
  if rand(15) == 0 then release.yanked = true end
  return release
end

local function random_project(serial)
  local needs = random_needs(2 + rand(4), 40)
  local roll = rand(30)
  if roll < 2 then needs[#needs + 1] = roll == 0 and "left-pad@*" or "log-core@^1.x" end
  return {id = "app " .. serial, needs = needs, seconds = 5}
end

local report
for _ = 1, io.read("*n") do
  local packages = {}
  for index = 0, 39 do
    local releases = {}
    for i = 1, 3 + rand(5) do releases[i] = random_release(index, i - 1) end
    packages[package_name(index)] = releases
  end
  local registry, cache = open_registry(packages), {}
  for serial = 0, 39 do
    report = install(registry, random_project(serial), cache)
    tally("written", #report)
  end
end
local names = {}
for name in pairs(totals) do names[#names + 1] = name end
table.sort(names)
for _, name in ipairs(names) do print(name .. ": " .. totals[name]) end
print(report)
