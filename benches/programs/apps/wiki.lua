-- A wiki: Markdown pages are edited, converted to HTML, and compared with their last revision by lines and by words.
local format, concat, max = string.format, table.concat, math.max
local seed = 8675309
local WORDS = {"the", "river", "of", "stone", "a", "bridge", "north", "mill", "and", "old", "x<y", "town", "salt", "B&B", "road", "in"}
local MARKS = {["*"] = "em", ["**"] = "strong", ["`"] = "code"}
local ENTITIES = {["&"] = "&amp;", ["<"] = "&lt;"}
local PREFIXES = {"", "", "- ", "> ", "> - ", "    "}
local stats = {written = 0, hash = 0}
local parse_spans, parse_blocks, html

local function rand(n)
  seed = seed * 16807 % 2147483647
  return seed % n
end

local function map(items, f)
  local results = {}
  for i, item in ipairs(items) do results[i] = f(item) end
  return results
end

local function split(text)
  local words = {}
  for word in text:gmatch("%S+") do words[#words + 1] = word end
  return words
end

local function starts_with(text, prefix) return text:sub(1, #prefix) == prefix end
local function escape(text) return (text:gsub("[&<]", ENTITIES)) end
local function tag(name, inside) return "<" .. name .. ">" .. inside .. "</" .. name .. ">" end

local function read_link(text, at)
  local middle = text:find("](", at, true)
  local close = middle and text:find(")", middle, true)
  if close then
    return {kind = "link", target = text:sub(middle + 2, close - 1), spans = parse_spans(text:sub(at + 1, middle - 1))}, close + 1
  end
end

local function read_marked(text, at)
  local mark = text:sub(at, at + 1) == "**" and "**" or text:sub(at, at)
  local close = text:find(mark, at + #mark, true)
  if close then
    local inside = text:sub(at + #mark, close - 1)
    local spans = mark == "`" and {{kind = "text", text = inside}} or parse_spans(inside)
    return {kind = "styled", style = MARKS[mark], spans = spans}, close + #mark
  end
end

function parse_spans(text)
  local spans, start, at = {}, 1, 1
  while at <= #text do
    local char = text:sub(at, at)
    local span, after
    if char == "[" then
      span, after = read_link(text, at)
    elseif MARKS[char] then
      span, after = read_marked(text, at)
    end
    if span then
      spans[#spans + 1] = {kind = "text", text = text:sub(start, at - 1)}
      spans[#spans + 1] = span
      start, at = after, after
    else
      at = at + 1
    end
  end
  spans[#spans + 1] = {kind = "text", text = text:sub(start)}
  return spans
end

local function take_while(reader, wanted)
  local taken = {}
  while reader.at <= #reader.lines and wanted(reader.lines[reader.at]) do
    taken[#taken + 1] = reader.lines[reader.at]
    reader.at = reader.at + 1
  end
  return taken
end

local function take_prefixed(reader, prefix)
  local lines = take_while(reader, function(line) return starts_with(line, prefix) end)
  return map(lines, function(line) return line:sub(#prefix + 1) end)
end

local function parse_block(reader)
  local line = reader.lines[reader.at]
  if starts_with(line, "#") then
    reader.at = reader.at + 1
    local space = line:find(" ", 1, true)
    local title = line:sub(space + 1)
    return {kind = "heading", level = space - 1, anchor = title:gsub(" ", "-"), spans = parse_spans(title)}
  elseif starts_with(line, "- ") then
    return {kind = "list", items = map(take_prefixed(reader, "- "), parse_spans)}
  elseif starts_with(line, "> ") then
    return {kind = "quote", blocks = parse_blocks(take_prefixed(reader, "> "))}
  elseif starts_with(line, "    ") then
    return {kind = "code", lines = take_prefixed(reader, "    ")}
  end
  return {kind = "paragraph", spans = parse_spans(concat(take_while(reader, function(each) return each ~= "" end), " "))}
end

function parse_blocks(lines)
  local reader, blocks = {lines = lines, at = 1}, {}
  while reader.at <= #lines do
    if lines[reader.at] == "" then
      reader.at = reader.at + 1
    else
      blocks[#blocks + 1] = parse_block(reader)
    end
  end
  return blocks
end

local WRITERS = {
  text = function(node) return escape(node.text) end,
  styled = function(node) return tag(node.style, html(node.spans)) end,
  link = function(node) return format('<a href="%s">%s</a>', escape(node.target), html(node.spans)) end,
  heading = function(node) return format('<h%d id="%s">%s</h%d>\n', node.level, escape(node.anchor), html(node.spans), node.level) end,
  list = function(node) return tag("ul", concat(map(node.items, function(item) return tag("li", html(item)) end), "\n")) .. "\n" end,
  quote = function(node) return tag("blockquote", html(node.blocks)) .. "\n" end,
  code = function(node) return tag("pre", escape(concat(node.lines, "\n"))) .. "\n" end,
  paragraph = function(node) return tag("p", html(node.spans)) .. "\n" end,
}

function html(nodes)
  local parts = {}
  for i, node in ipairs(nodes) do parts[i] = WRITERS[node.kind](node) end
  return concat(parts)
end

local function common_lengths(old, new)
  local lengths = {}
  for i = 1, #old + 1 do
    local row = {}
    for j = 1, #new + 1 do row[j] = 0 end
    lengths[i] = row
  end
  for i = #old, 1, -1 do
    for j = #new, 1, -1 do
      lengths[i][j] = old[i] == new[j] and lengths[i + 1][j + 1] + 1 or max(lengths[i + 1][j], lengths[i][j + 1])
    end
  end
  return lengths
end

-- Runs of kept, deleted and inserted items.
local function diff(old, new)
  local lengths, runs = common_lengths(old, new), {}
  local function note(change, item)
    if #runs == 0 or runs[#runs].change ~= change then runs[#runs + 1] = {change = change, items = {}} end
    local items = runs[#runs].items
    items[#items + 1] = item
  end
  local i, j = 1, 1
  while i <= #old or j <= #new do
    if old[i] == new[j] then
      note("kept", old[i])
      i, j = i + 1, j + 1
    elseif j > #new or i <= #old and lengths[i + 1][j] >= lengths[i][j + 1] then
      note("del", old[i])
      i = i + 1
    else
      note("ins", new[j])
      j = j + 1
    end
  end
  return runs
end

local function show_run(run)
  local text = escape(concat(run.items, " "))
  return run.change == "kept" and text or tag(run.change, text)
end

local function show_changes(old, new)
  local runs, rows = diff(old, new), {}
  for i, run in ipairs(runs) do
    if run.change == "kept" then
      rows[#rows + 1] = format("@@ %d lines @@", #run.items)
    elseif run.change == "ins" and i > 1 and runs[i - 1].change == "del" then
      local words = diff(split(concat(runs[i - 1].items, " ")), split(concat(run.items, " ")))
      rows[#rows] = concat(map(words, show_run), " ")
    else
      rows[#rows + 1] = show_run(run)
    end
  end
  return concat(rows, "\n")
end

local function random_word()
  return WORDS[rand(#WORDS) + 1]
end

local function random_piece()
  local roll = rand(20)
  local word = random_word()
  if roll == 0 then return format("[%s *%s*](/wiki/%d)", word, random_word(), rand(100)) end
  return roll == 1 and "**" .. word .. " " .. random_word() .. "**" or roll == 2 and "*" .. word .. "*" or roll == 3 and "`" .. word .. "`" or word
end

local function sentence(count)
  local pieces = {}
  for i = 1, count do pieces[i] = random_piece() end
  return concat(pieces, " ")
end

local function random_page()
  local lines = {}
  for _ = 1, 5 + rand(5) do
    lines[#lines + 1] = ("#"):rep(1 + rand(3)) .. " " .. sentence(3)
    local prefix = PREFIXES[rand(6) + 1]
    for _ = 1, 1 + rand(4) do lines[#lines + 1] = prefix .. sentence(4 + rand(8)) end
    lines[#lines + 1] = ""
  end
  return lines
end

local function edited(old)
  local lines = {}
  for i, line in ipairs(old) do lines[i] = line end
  for _ = 1, 1 + rand(4) do
    local at = rand(#lines) + 1
    local roll = rand(4)
    if roll == 0 then
      table.remove(lines, at)
    elseif roll == 1 then
      table.insert(lines, at, sentence(6))
    else
      lines[at] = lines[at]:gsub(random_word() .. " ", sentence(2) .. " ")
    end
  end
  return lines
end

local function publish(text)
  stats.written = stats.written + #text
  for at = 1, #text, 29 do stats.hash = (stats.hash * 31 + text:byte(at)) % 1000000007 end
end

local changes
for _ = 1, io.read("*n") do
  local page = random_page()
  for _ = 1, 4 do
    local revision = edited(page)
    changes = show_changes(page, revision)
    publish(changes)
    publish(html(parse_blocks(revision)))
    page = revision
  end
end
print(format("written %d, digest %d", stats.written, stats.hash))
print(changes)
