-- A query engine: plans with filters, hash joins, grouping and sorting are optimised and run over a shop's records.
local format, concat, floor = string.format, table.concat, math.floor
local seed = 777001
local CITIES = {"Oslo", "Lima", "Pune", "Graz", "Cork", "Kobe", "Reno", "Lyon"}
local CATEGORIES = {"tools", "books", "garden", "toys", "food", "music"}
local STATES = {"open", "paid", "paid", "shipped", "shipped", "returned"}
local stats = {rows = 0, hash = 0}

local function rand(n)
  seed = seed * 16807 % 2147483647
  return seed % n
end

local function pick(items) return items[rand(#items) + 1] end

local function map(items, f)
  local results = {}
  for i, item in ipairs(items) do results[i] = f(item) end
  return results
end

local function column(name) return {op = "column", name = name} end
local function test(name, op, value) return {op = op, left = column(name), right = {op = "constant", value = value}} end
local function combine(left, op, right) return {op = op, left = left, right = right} end

local OPERATORS = {
  ["="] = function(a, b) return function(row) return a(row) == b(row) end end,
  ["<>"] = function(a, b) return function(row) return a(row) ~= b(row) end end,
  ["<"] = function(a, b) return function(row) return a(row) < b(row) end end,
  [">"] = function(a, b) return function(row) return a(row) > b(row) end end,
  ["*"] = function(a, b) return function(row) return a(row) * b(row) end end,
  ["or"] = function(a, b) return function(row) return a(row) or b(row) end end,
  like = function(a, b)
    return function(row)
      local prefix = b(row)
      return a(row):sub(1, #prefix) == prefix
    end
  end,
}

local function compile(expression)
  if expression.op == "column" then
    local name = expression.name
    return function(row) return row[name] end
  elseif expression.op == "constant" then
    local value = expression.value
    return function() return value end
  end
  return OPERATORS[expression.op](compile(expression.left), compile(expression.right))
end

local function zero() return 0 end
local function itself(state) return state end

local function add_to_mean(state, value)
  state.total = state.total + value
  state.count = state.count + 1
  return state
end

local function add_to_seen(state, value)
  state[value] = true
  return state
end

local function count_keys(state)
  local count = 0
  for _ in pairs(state) do count = count + 1 end
  return count
end

local AGGREGATES = {
  count = {start = zero, add = function(state, value) return value == nil and state or state + 1 end, finish = itself},
  sum = {start = zero, add = function(state, value) return state + value end, finish = itself},
  max = {start = zero, add = math.max, finish = itself},
  mean = {
    start = function() return {total = 0, count = 0} end,
    add = add_to_mean,
    finish = function(state) return floor(state.total / state.count) end,
  },
  distinct = {start = function() return {} end, add = add_to_seen, finish = count_keys},
}

local function scan(source) return {step = "scan", table = source} end
local function where(input, condition) return {step = "where", input = input, condition = condition} end
local function joined(input, other, key) return {step = "join", input = input, other = other, key = key} end
local function grouped(input, columns, outputs) return {step = "group", input = input, columns = columns, outputs = outputs} end
local function top(input, count, by, tie) return {step = "top", input = input, count = count, by = by, tie = tie} end

local function output(name, aggregate, expression)
  return {name = name, aggregate = AGGREGATES[aggregate], read = compile(expression)}
end

local function provides(plan, name)
  if plan.step == "scan" then
    for _, each in ipairs(plan.table.columns) do
      if each == name then return true end
    end
    return false
  end
  return provides(plan.input, name) or plan.step == "join" and provides(plan.other, name)
end

local function can_answer(plan, expression)
  if expression.left then return can_answer(plan, expression.left) and can_answer(plan, expression.right) end
  return expression.op == "constant" or provides(plan, expression.name)
end

-- Moves each filter below the joins that it does not need.
local function optimise(plan)
  if plan.step == "scan" then return plan end
  local input = optimise(plan.input)
  if plan.step == "where" and input.step == "join" then
    if can_answer(input.input, plan.condition) then
      return joined(optimise(where(input.input, plan.condition)), input.other, input.key)
    elseif can_answer(input.other, plan.condition) then
      return joined(input.input, where(input.other, plan.condition), input.key)
    end
  end
  plan.input = input
  return plan
end

local function index_by(rows, key)
  local index = {}
  for _, row in ipairs(rows) do
    local bucket = index[row[key]]
    if not bucket then
      bucket = {}
      index[row[key]] = bucket
    end
    bucket[#bucket + 1] = row
  end
  return index
end

local function merged(left, right)
  local row = {}
  for name, value in pairs(left) do row[name] = value end
  for name, value in pairs(right) do row[name] = value end
  return row
end

local STEPS = {}

local function execute(plan)
  local rows = STEPS[plan.step](plan)
  stats.rows = stats.rows + #rows
  return rows
end

function STEPS.scan(plan) return plan.table.rows end

function STEPS.where(plan)
  local rows, keep = {}, compile(plan.condition)
  for _, row in ipairs(execute(plan.input)) do
    if keep(row) then rows[#rows + 1] = row end
  end
  return rows
end

function STEPS.top(plan)
  local rows, by, tie = execute(plan.input), plan.by, plan.tie
  table.sort(rows, function(a, b)
    if a[by] ~= b[by] then return a[by] > b[by] end
    return a[tie] < b[tie]
  end)
  local first = {}
  for i = 1, math.min(plan.count, #rows) do first[i] = rows[i] end
  return first
end

function STEPS.join(plan)
  local index = index_by(execute(plan.other), plan.key)
  local rows = {}
  for _, row in ipairs(execute(plan.input)) do
    for _, match in ipairs(index[row[plan.key]] or {}) do rows[#rows + 1] = merged(row, match) end
  end
  return rows
end

local function finish_group(plan, group)
  local row = {label = group.label}
  for i, each in ipairs(plan.outputs) do row[each.name] = each.aggregate.finish(group.states[i]) end
  return row
end

function STEPS.group(plan)
  local groups, in_order = {}, {}
  for _, row in ipairs(execute(plan.input)) do
    local label = concat(map(plan.columns, function(name) return row[name] end), "/")
    if not groups[label] then
      groups[label] = {label = label, states = map(plan.outputs, function(each) return each.aggregate.start() end)}
      in_order[#in_order + 1] = groups[label]
    end
    local states = groups[label].states
    for i, each in ipairs(plan.outputs) do states[i] = each.aggregate.add(states[i], each.read(row)) end
  end
  return map(in_order, function(group) return finish_group(plan, group) end)
end

local function new_table(columns, count, make)
  local rows = {}
  for i = 1, count do rows[i] = make(i - 1) end
  return {columns = columns, rows = rows}
end

local function random_order(id)
  local order = {order = id, customer = rand(120), product = rand(60), count = 1 + rand(9), day = rand(365), state = pick(STATES)}
  if rand(5) == 0 then order.coupon = "SAVE" .. rand(4) end
  return order
end

local customers = new_table({"customer", "name", "city"}, 120, function(id)
  return {customer = id, name = "client-" .. id, city = pick(CITIES)}
end)
local products = new_table({"product", "title", "category", "price"}, 60, function(id)
  return {product = id, title = "item " .. id, category = pick(CATEGORIES), price = 100 + rand(9000)}
end)
local orders = new_table({"order", "customer", "product", "count", "day", "state", "coupon"}, 800, random_order)

local function random_report()
  local roll = rand(5)
  local revenue = combine(column("count"), "*", column("price"))
  local sales = joined(scan(orders), scan(products), "product")
  local buyers = joined(scan(orders), scan(customers), "customer")
  if roll == 0 then
    local rows = where(where(sales, test("day", ">", rand(300))), test("state", "<>", "returned"))
    return {show = {"label", "revenue", "coupons"}, plan = top(grouped(rows, {"category"}, {output("revenue", "sum", revenue), output("coupons", "count", column("coupon"))}), 4, "revenue", "label")}
  elseif roll == 1 then
    local rows = where(joined(sales, scan(customers), "customer"), test("category", "=", pick(CATEGORIES)))
    return {show = {"label", "mean", "buyers"}, plan = top(grouped(rows, {"city", "state"}, {output("mean", "mean", revenue), output("buyers", "distinct", column("name"))}), 8, "mean", "label")}
  elseif roll == 2 then
    local rows = where(buyers, combine(test("city", "=", pick(CITIES)), "or", test("count", ">", 8)))
    return {show = {"order", "name", "city", "day"}, plan = top(rows, 10, "day", "order")}
  elseif roll == 3 then
    local rows = grouped(where(buyers, test("name", "like", "client-" .. (1 + rand(9)))), {"name"}, {output("orders", "count", column("order")), output("latest", "max", column("day"))})
    return {show = {"label", "orders", "latest"}, plan = top(where(rows, test("orders", ">", 3)), 5, "latest", "label")}
  end
  return {show = {"order", "title", "price"}, plan = top(where(where(sales, test("price", "<", 2000 + rand(5000))), test("state", "=", "open")), 10, "price", "order")}
end

local function lay_out(rows, columns)
  return concat(map(rows, function(row)
    return concat(map(columns, function(name) return format("%14s", row[name]) end), " |")
  end), "\n")
end

local text
for _ = 1, io.read("*n") do
  local changed = rand(800)
  orders.rows[changed + 1] = random_order(changed)
  local report = random_report()
  text = lay_out(execute(optimise(report.plan)), report.show)
  for at = 1, #text, 5 do stats.hash = (stats.hash * 31 + text:byte(at)) % 1000000007 end
end
print(format("rows %d, digest %d", stats.rows, stats.hash))
print(text)
