-- Stresses map, filter, reduce and sort_by with closures over lists of records.
local function map(list, f)
  local result = {}
  for i, item in ipairs(list) do result[i] = f(item) end
  return result
end

local function filter(list, f)
  local result = {}
  for _, item in ipairs(list) do
    if f(item) then result[#result + 1] = item end
  end
  return result
end

local function reduce(list, result, f)
  for _, item in ipairs(list) do result = f(result, item) end
  return result
end

local function any(list, f)
  for _, item in ipairs(list) do
    if f(item) then return true end
  end
  return false
end

local function sort_by(list, key)
  local keyed = map(list, function(item) return {key(item), item} end)
  table.sort(keyed, function(a, b) return a[1] < b[1] end)
  return map(keyed, function(pair) return pair[2] end)
end

local regions = {"north", "south", "east", "west"}

local function make_order(id)
  local mixed = id * id * 7919 % 100003
  return {id = id, region = regions[mixed % 4 + 1], quantity = 1 + mixed % 9, cents = 100 + mixed % 4999}
end

local function field(name)
  return function(record) return record[name] end
end

local function invoice(order, discount)
  return {id = order.id, due = math.floor(order.quantity * order.cents * (1 - discount))}
end

local orders = {}
for id = 0, 4999 do orders[id + 1] = make_order(id) end
local revenue, checksum, large_rounds = 0, 0, 0
for round = 0, io.read("*n") - 1 do
  local region = regions[round % 4 + 1]
  local chosen = filter(orders, function(order) return order.region == region and order.quantity > round % 5 end)
  local invoices = map(chosen, function(order) return invoice(order, round % 20 / 100) end)
  local ranked = sort_by(invoices, function(bill) return -bill.due * 10000 + bill.id end)
  revenue = revenue + reduce(invoices, 0, function(total, bill) return total + bill.due end)
  checksum = reduce(map(ranked, field("id")), checksum, function(hash, id) return (hash * 31 + id) % 1000003 end)
  if any(invoices, function(bill) return bill.due > 42000 end) then large_rounds = large_rounds + 1 end
end
print(string.format("revenue %d, checksum %d, large rounds %d", revenue, checksum, large_rounds))
