local function blend(out, x, y, weight)
  for i = 1, #out do out[i] = weight * x[i] + (1 - weight) * y[i] end
end

local function dot(x, y)
  local total = 0.0
  for i = 1, #x do total = total + x[i] * y[i] end
  return total
end

local x, y, z, total = {}, {}, {}, 0.0
for i = 0, 1002 do x[i + 1], y[i + 1], z[i + 1] = i % 13 * 0.5, i % 7 * 0.25, 1.0 end
for _ = 1, io.read("*n") do
  blend(z, z, x, 0.75)
  blend(z, y, z, 0.125)
  total = total + dot(z, x)
end
print(string.format("%.3f", total))
