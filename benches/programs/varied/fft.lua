-- Stresses sin, cos and float butterflies at growing strides, in a Fourier transform there and back.
local sin, cos, pi = math.sin, math.cos, math.pi

local function reorder(re, im)
  local n, j = #re, 1
  for i = 1, n - 1 do
    if i < j then
      re[i], re[j] = re[j], re[i]
      im[i], im[j] = im[j], im[i]
    end
    local bit = n / 2
    while bit < j do
      j = j - bit
      bit = bit / 2
    end
    j = j + bit
  end
end

local function transform(re, im, direction)
  reorder(re, im)
  local n, half = #re, 1
  while half < n do
    for k = 0, half - 1 do
      local angle = direction * pi * k / half
      local wr, wi = cos(angle), sin(angle)
      for a = k + 1, n, 2 * half do
        local b = a + half
        local tr = wr * re[b] - wi * im[b]
        local ti = wr * im[b] + wi * re[b]
        re[b], im[b] = re[a] - tr, im[a] - ti
        re[a], im[a] = re[a] + tr, im[a] + ti
      end
    end
    half = half * 2
  end
end

local samples, peaks, energy = 4096, 0, 0
for round = 1, io.read("*n") do
  local re, im = {}, {}
  for t = 0, samples - 1 do
    re[t + 1] = sin(2 * pi * round * t / samples) + 0.5 * cos(0.37 * t)
    im[t + 1] = 0
  end
  transform(re, im, -1)
  local strongest, peak = 0, 0
  for i = 1, samples / 2 do
    local power = re[i] ^ 2 + im[i] ^ 2
    if power > strongest then strongest, peak = power, i - 1 end
  end
  peaks = peaks + peak
  transform(re, im, 1)
  for _, value in ipairs(re) do energy = energy + math.abs(value / samples) end
end
print(string.format("peaks %d, energy %.3f", peaks, energy))
