-- Stresses split, join, to_number and format, with rows as maps that are grouped in a map.
local function split(text, separator)
  local parts, from = {}, 1
  while true do
    local at = text:find(separator, from, true)
    if not at then break end
    parts[#parts + 1] = text:sub(from, at - 1)
    from = at + 1
  end
  parts[#parts + 1] = text:sub(from)
  return parts
end

local function make_csv(rows)
  local cities = {"Hanoi", "Lima", "Oslo", "Accra", "Perth", "Quito", "Riga"}
  local lines, seed = {"date,city,product,units,price"}, 23
  for _ = 1, rows do
    seed = seed * 16807 % 2147483647
    local date = string.format("2024-%02d-%02d", 1 + seed % 12, 1 + seed % 29)
    local price = string.format("%.2f", seed % 9973 / 100)
    lines[#lines + 1] = table.concat({date, cities[seed % 7 + 1], "item" .. seed % 211, 1 + seed % 19, price}, ",")
  end
  return table.concat(lines, "\n")
end

local function parse_csv(text)
  local lines = split(text, "\n")
  local header, records = split(lines[1], ","), {}
  for i = 2, #lines do
    local record = {}
    for column, cell in ipairs(split(lines[i], ",")) do record[header[column]] = cell end
    records[#records + 1] = record
  end
  return records
end

local groups = {}
for _, sale in ipairs(parse_csv(make_csv(io.read("*n")))) do
  if not groups[sale.city] then groups[sale.city] = {rows = 0, revenue = 0, units = {}} end
  local group, units = groups[sale.city], tonumber(sale.units)
  group.rows = group.rows + 1
  group.revenue = group.revenue + units * tonumber(sale.price)
  local key = sale.date:sub(1, 7) .. "/" .. sale.product
  group.units[key] = (group.units[key] or 0) + units
end

local cities = {}
for city in pairs(groups) do cities[#cities + 1] = city end
table.sort(cities)
for _, city in ipairs(cities) do
  local group, best, most = groups[city], "", 0
  for key, units in pairs(group.units) do
    if units > most or units == most and key < best then best, most = key, units end
  end
  print(string.format("%-6s%7d%14.2f %s %d", city:upper(), group.rows, group.revenue, best, most))
end
