-- Stresses making closures that change captured variables, and a memo with keys joined from numbers.
local function make_counter(step)
  local count = 0
  local function advance()
    count = count + step
    return count
  end
  local function reset() count = 0 end
  return {advance = advance, reset = reset}
end

local function memoised(compute)
  local memo = {}
  local function look_up(a, b)
    local key = a .. "," .. b
    if not memo[key] then memo[key] = compute(look_up, a, b) end
    return memo[key]
  end
  return look_up
end

local function count_routes(recurse, right, down)
  if right == 0 or down == 0 then return 1 end
  return (recurse(right - 1, down) + recurse(right, down - 1)) % 1000000007
end

local ticks, routes = 0, 0
for round = 0, io.read("*n") - 1 do
  local counters = {}
  for step = 1, 2000 do counters[step] = make_counter(step) end
  for _ = 1, 20 do
    for _, counter in ipairs(counters) do
      local reading = counter.advance()
      ticks = ticks + reading
      if reading > 10000 then counter.reset() end
    end
  end
  local routes_to = memoised(count_routes)
  routes = routes + routes_to(50 + round % 10, 50)
end
print("ticks " .. ticks)
print("routes " .. routes)
