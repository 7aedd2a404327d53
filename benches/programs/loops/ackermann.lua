local function ackermann(m, n)
  if m == 0 then return n + 1 end
  if n == 0 then return ackermann(m - 1, 1) end
  return ackermann(m - 1, ackermann(m, n - 1))
end

local total = 0
for i = 0, io.read("*n") - 1 do total = total + ackermann(3, 5 + i % 5) end
print(string.format("%d", total))
