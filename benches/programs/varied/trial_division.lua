-- Stresses remainders by changing divisors: trial division, Euclid's algorithm and modular powers.
local function has_no_divisor(n)
  if n % 2 == 0 then return n == 2 end
  local divisor = 3
  while divisor <= math.sqrt(n) do
    if n % divisor == 0 then return false end
    divisor = divisor + 2
  end
  return true
end

local function common_divisor(a, b)
  while b ~= 0 do a, b = b, a % b end
  return a
end

local function modular_power(base, exponent, modulus)
  local result = 1
  while exponent > 0 do
    if exponent % 2 == 1 then result = result * base % modulus end
    base = base * base % modulus
    exponent = math.floor(exponent / 2)
  end
  return result
end

local primes, impostors, coprime = 0, 0, 0
for n = 3, io.read("*n") - 1 do
  local passes_fermat = modular_power(2, n - 1, n) == 1
  if has_no_divisor(n) then
    primes = primes + 1
  elseif passes_fermat then
    impostors = impostors + 1
  end
  if common_divisor(n, 720720) == 1 then coprime = coprime + 1 end
end
print(string.format("%d odd primes, %d impostors, %d coprime", primes, impostors, coprime))
