-- A template engine: templates with loops, conditions, includes and filters are parsed and rendered as a shop's pages.
local format, concat, floor = string.format, table.concat, math.floor
local seed = 424243
local WORDS = {"oak", "table", "R&D", "lamp", "<new>", "linen", "chair", "\"best\"", "copper", "shelf", "small", "garden"}
local SOURCES = {
  header = "<head><title>{{ title | title }} - {{ shop.name }}</title></head><nav>{% for link in shop.links %}<a href=\"/{{ link | slug }}\">{{ link | upper }}</a>{% if not loop.last %} | {% end %}{% end %}</nav>",
  greeting = "{% if user %}<p>Hello, {{ user.name | title }}{% if user.admin %} (staff){% end %}</p>{% else %}<a href=\"/login\">Sign in</a>{% end %}",
  card = "<li id=\"item-{{ loop.index }}\"><h2>{{ product.name | title }}</h2><p>{{ product.about | truncate 30 }}</p>{% if product.sale %}<s>{{ product.price | money }}</s> {{ product.sale | money }}{% else %}{{ product.price | money }}{% end %}<i>{{ product.tags | join / }}</i></li>",
  listing = "{% include header %}{% include greeting %}<ul>{% for product in products %}{% include card %}{% end %}</ul><p>{{ products | count }} found</p>{{ shop.footer | raw }}",
  invoice = "{% include header %}<table>{% for line in lines %}<tr><td>{{ loop.index }}</td><td>{{ line.product.name }}</td><td>{{ line.count }}</td><td>{{ line.total | money }}</td></tr>{% end %}</table><b>{{ total | money }}</b><p>{{ note | default none }}</p>",
  article = "{% include header %}{% include greeting %}{% for part in parts %}<h2 id=\"{{ part.heading | slug }}\">{{ part.heading | title }}</h2><p>{{ part.body }}</p>{% for comment in part.comments %}<q>{{ comment.body | truncate 20 }} - {{ comment.author | default anonymous | upper }}</q>{% end %}{% end %}",
}
local SHOP = {name = "Wood & Wire", links = {"new in", "living room", "sale", "about us"}, footer = "<footer>Open daily</footer>"}
local ENTITIES = {["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;"}

local function rand(n)
  seed = seed * 16807 % 2147483647
  return seed % n
end

local function matches(text, pattern)
  local parts = {}
  for part in text:gmatch(pattern) do parts[#parts + 1] = part end
  return parts
end

local function escape(text)
  return (text:gsub('[&<>"]', ENTITIES))
end

local function capitalise(word)
  return word:sub(1, 1):upper() .. word:sub(2)
end

local function truncate(text, width)
  local limit = tonumber(width)
  return #text > limit and text:sub(1, limit) .. "..." or text
end

local FILTERS = {
  upper = function(value) return value:upper() end,
  title = function(value) return (value:gsub("%S+", capitalise)) end,
  slug = function(value) return (value:lower():gsub(" ", "-")) end,
  money = function(value) return format("$%d.%02d", floor(value / 100), value % 100) end,
  count = function(value) return #value end,
  join = function(value, argument) return concat(value, argument) end,
  default = function(value, argument) return value or argument end,
  raw = function(value) return {safe = value} end,
  truncate = truncate,
}

local function tokenize(source)
  local tokens, at = {}, 1
  while at <= #source do
    local open = source:find("{", at, true)
    if not open then
      tokens[#tokens + 1] = {kind = "text", text = source:sub(at)}
      break
    elseif open > at then
      tokens[#tokens + 1] = {kind = "text", text = source:sub(at, open - 1)}
    end
    local is_tag = source:sub(open + 1, open + 1) == "%"
    local close = source:find(is_tag and "%}" or "}}", open, true)
    local inside = source:sub(open + 2, close - 1)
    tokens[#tokens + 1] = is_tag and {kind = "tag", words = matches(inside, "%S+")} or {kind = "value", code = inside}
    at = close + 2
  end
  return tokens
end

local function parse_path(code)
  return matches(code, "[^.%s]+")
end

local function parse_filter(code)
  local words = matches(code, "%S+")
  return {apply = FILTERS[words[1]], argument = words[2]}
end

local function parse_value(code)
  local stages, filters = matches(code, "[^|]+"), {}
  for i = 2, #stages do filters[i - 1] = parse_filter(stages[i]) end
  return {kind = "value", path = parse_path(stages[1]), filters = filters}
end

local parse_block

local function parse_tag(parser, words)
  if words[1] == "include" then
    return {kind = "include", name = words[2]}
  elseif words[1] == "for" then
    return {kind = "each", name = words[2], path = parse_path(words[4]), body = parse_block(parser)}
  end
  local node = {kind = "branch", negated = words[2] == "not", path = parse_path(words[#words])}
  node.body = parse_block(parser)
  node.otherwise = parser.closer == "else" and parse_block(parser) or {}
  return node
end

function parse_block(parser)
  local nodes = {}
  while parser.at <= #parser.tokens do
    local token = parser.tokens[parser.at]
    parser.at = parser.at + 1
    if token.kind == "text" then
      nodes[#nodes + 1] = token
    elseif token.kind == "value" then
      nodes[#nodes + 1] = parse_value(token.code)
    elseif token.words[1] == "end" or token.words[1] == "else" then
      parser.closer = token.words[1]
      break
    else
      nodes[#nodes + 1] = parse_tag(parser, token.words)
    end
  end
  return nodes
end

local function template(site, name)
  if not site.cache[name] then
    site.cache[name] = parse_block({tokens = tokenize(SOURCES[name]), at = 1})
    site.parsed = site.parsed + 1
  end
  return site.cache[name]
end

local function look_up(scope, path)
  while scope.parent and scope.names[path[1]] == nil do scope = scope.parent end
  local value = scope.names
  for _, key in ipairs(path) do
    if value == nil then return nil end
    value = value[key]
  end
  return value
end

local RENDERERS = {}

local function render_nodes(site, nodes, scope, out)
  for _, node in ipairs(nodes) do RENDERERS[node.kind](site, node, scope, out) end
end

function RENDERERS.text(site, node, scope, out)
  out[#out + 1] = node.text
end

function RENDERERS.include(site, node, scope, out)
  render_nodes(site, template(site, node.name), scope, out)
end

function RENDERERS.value(site, node, scope, out)
  local value = look_up(scope, node.path)
  for _, stage in ipairs(node.filters) do value = stage.apply(value, stage.argument) end
  out[#out + 1] = type(value) == "table" and value.safe or escape(tostring(value))
end

function RENDERERS.each(site, node, scope, out)
  local items = look_up(scope, node.path)
  for index, item in ipairs(items) do
    local names = {loop = {index = index, last = index == #items}, [node.name] = item}
    render_nodes(site, node.body, {names = names, parent = scope}, out)
  end
end

function RENDERERS.branch(site, node, scope, out)
  local missing = not look_up(scope, node.path)
  render_nodes(site, missing == node.negated and node.body or node.otherwise, scope, out)
end

local function render(site, name, names)
  local out = {}
  render_nodes(site, template(site, name), {names = names, parent = {names = {shop = SHOP}}}, out)
  return concat(out)
end

local function several(count, make)
  local items = {}
  for i = 1, count do items[i] = make() end
  return items
end

local function random_word()
  return WORDS[rand(#WORDS) + 1]
end

local function phrase(count)
  return concat(several(count, random_word), " ")
end

local function random_product()
  local product = {name = phrase(2), about = phrase(3 + rand(6)), price = 500 + rand(20000), tags = several(rand(4), random_word)}
  if rand(4) == 0 then product.sale = floor(product.price * 4 / 5) end
  return product
end

local function random_user()
  if rand(3) ~= 0 then return {name = phrase(2), admin = rand(5) == 0} end
end

local function random_comment()
  return rand(2) == 0 and {body = phrase(5)} or {author = random_word(), body = phrase(3)}
end

local function random_line(catalogue)
  local product = catalogue[rand(#catalogue) + 1]
  local count = 1 + rand(5)
  return {product = product, count = count, total = count * (product.sale or product.price)}
end

local function serve(site, catalogue)
  local roll = rand(4)
  if roll < 2 then
    local first = rand(#catalogue - 12)
    local names = {title = phrase(2), user = random_user(), products = {}}
    for i = 1, 4 + rand(8) do names.products[i] = catalogue[first + i] end
    return render(site, "listing", names)
  elseif roll == 2 then
    local lines = several(2 + rand(8), function() return random_line(catalogue) end)
    local total = 0
    for _, line in ipairs(lines) do total = total + line.total end
    return render(site, "invoice", {title = "invoice " .. rand(9000), lines = lines, total = total, note = rand(2) == 0 and phrase(4) or nil})
  end
  local parts = several(1 + rand(4), function()
    return {heading = phrase(3), body = phrase(20), comments = several(rand(4), random_comment)}
  end)
  return render(site, "article", {title = phrase(3), user = random_user(), parts = parts})
end

local function digest(hash, text)
  for at = 1, #text, 37 do hash = (hash * 31 + text:byte(at)) % 1000000007 end
  return hash
end

local site = {cache = {}, parsed = 0}
local catalogue = several(200, random_product)
local written, hash = 0, 0
for request = 0, io.read("*n") - 1 do
  -- An editor saves the templates now and then.
  if request % 25 == 0 then site.cache = {} end
  local page = serve(site, catalogue)
  written = written + #page
  hash = digest(hash, page)
end
print(format("parsed %d, written %d, digest %d", site.parsed, written, hash))
print(serve(site, catalogue))
