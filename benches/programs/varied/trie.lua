-- Stresses many small maps with one-character keys, and walking texts character by character.
local SYLLABLES = {}
for syllable in ("ka to mi ra sen lo vi du pe an or is ul be ch st"):gmatch("%S+") do
  SYLLABLES[#SYLLABLES + 1] = syllable
end
local seed = 17

local function roll(sides)
  seed = seed * 48271 % 2147483647
  return seed % sides
end

local function make_word()
  local word = ""
  for _ = 1, 2 + roll(3) do word = word .. SYLLABLES[roll(#SYLLABLES) + 1] end
  return word
end

local function new_node()
  return {children = {}, is_word = false}
end

local function add_word(node, word)
  for i = 1, #word do
    local letter = word:sub(i, i)
    if not node.children[letter] then node.children[letter] = new_node() end
    node = node.children[letter]
  end
  node.is_word = true
end

local function descend(node, prefix)
  for i = 1, #prefix do
    node = node.children[prefix:sub(i, i)]
    if not node then return nil end
  end
  return node
end

local function count_words(node)
  local count = node.is_word and 1 or 0
  for _, child in pairs(node.children) do count = count + count_words(child) end
  return count
end

local words, root = io.read("*n"), new_node()
for _ = 1, words do add_word(root, make_word()) end
local known, completions = 0, 0
for _ = 1, words * 2 do
  local node = descend(root, make_word())
  if node and node.is_word then known = known + 1 end
end
for _ = 1, math.floor(words / 50) do
  local node = descend(root, make_word():sub(1, 4))
  if node then completions = completions + count_words(node) end
end
print(string.format("%d words, %d known, %d completions", count_words(root), known, completions))
