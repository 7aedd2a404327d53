local function relax(d, n)
  for k = 1, n do
    for i = 1, n do
      for j = 1, n do
        if d[i][k] + d[k][j] < d[i][j] then d[i][j] = d[i][k] + d[k][j] end
      end
    end
  end
end

local n, seed, d, total = io.read("*n"), 7, {}, 0
for i = 1, n do
  d[i] = {}
  for j = 1, n do
    seed = seed * 16807 % 2147483647
    d[i][j] = i == j and 0 or seed % 9973 + 1
  end
end
relax(d, n)
for i = 1, n do
  for j = 1, n do total = total + d[i][j] end
end
print(string.format("%d", total))
