local function letters(n, seed)
  local all = {}
  for i = 1, n do
    seed = seed * 16807 % 2147483647
    all[i] = seed % 26
  end
  return all
end

local function longest(a, b)
  local above, row = {}, {}
  for j = 1, #b + 1 do above[j], row[j] = 0, 0 end
  for i = 1, #a do
    for j = 1, #b do
      if a[i] == b[j] then row[j + 1] = above[j] + 1 else row[j + 1] = math.max(above[j + 1], row[j]) end
    end
    above, row = row, above
  end
  return above[#b + 1]
end

local n = io.read("*n")
print(string.format("%d", longest(letters(n, 1), letters(n, 2024))))
