-- Stresses nested calls with three arguments, and two pairs of functions that call each other.
local function tak(x, y, z)
  if y < x then
    return tak(tak(x - 1, y, z), tak(y - 1, z, x), tak(z - 1, x, y))
  else
    return z
  end
end

local male, is_odd

local function female(n)
  return n == 0 and 1 or n - male(female(n - 1))
end

function male(n)
  return n == 0 and 0 or n - female(male(n - 1))
end

local function is_even(n)
  return n == 0 or is_odd(n - 1)
end

function is_odd(n)
  return n ~= 0 and is_even(n - 1)
end

local n = io.read("*n")
print("tak " .. tak(3 * n, 2 * n, n))
print("female " .. female(10 * n) .. ", male " .. male(10 * n))
local evens = 0
for i = 0, 1000 * n - 1 do
  if is_even(i % 500) then evens = evens + 1 end
end
print("evens " .. evens)
