-- Stresses short-lived three-item vectors, and shapes that are records with closures as methods.
local function plus(a, b) return {a[1] + b[1], a[2] + b[2], a[3] + b[3]} end
local function minus(a, b) return {a[1] - b[1], a[2] - b[2], a[3] - b[3]} end
local function scale(v, factor) return {v[1] * factor, v[2] * factor, v[3] * factor} end
local function dot(a, b) return a[1] * b[1] + a[2] * b[2] + a[3] * b[3] end
local function unit(v) return scale(v, 1 / math.sqrt(dot(v, v))) end

local function sphere(centre, radius, colour, shine)
  local function hit(ray)
    local offset = minus(centre, ray.origin)
    local along = dot(offset, ray.direction)
    local square = radius * radius - dot(offset, offset) + along * along
    return square >= 0 and along - math.sqrt(square)
  end
  local function normal(point) return unit(minus(point, centre)) end
  return {hit = hit, normal = normal, colour = colour, shine = shine}
end

local function ground(level, colour)
  return {
    hit = function(ray) return ray.direction[2] < 0 and (level - ray.origin[2]) / ray.direction[2] end,
    normal = function() return {0, 1, 0} end,
    colour = colour,
    shine = 0.25,
  }
end

local sun = unit({1, 2, -1})
local scene = {
  ground(-1, {0.8, 0.8, 0.7}),
  sphere({0, 0, 5}, 1, {1, 0.2, 0.2}, 0.5),
  sphere({-2, 0.5, 6}, 1.5, {0.2, 1, 0.2}, 0.3),
  sphere({1.5, -0.5, 4}, 0.5, {0.2, 0.2, 1}, 0),
  sphere({2.5, 1, 8}, 2, {1, 1, 1}, 0.8),
}

local function nearest_hit(ray)
  local nearest
  for _, shape in ipairs(scene) do
    local distance = shape.hit(ray)
    if distance and distance > 0.0001 and (not nearest or distance < nearest.distance) then
      nearest = {shape = shape, distance = distance}
    end
  end
  return nearest
end

local function trace(ray, bounces)
  local found = nearest_hit(ray)
  if not found then return {0.4, 0.6, 1} end
  local shape = found.shape
  local point = plus(ray.origin, scale(ray.direction, found.distance))
  local normal = shape.normal(point)
  local light = nearest_hit({origin = point, direction = sun}) and 0 or math.max(0, dot(normal, sun))
  local colour = scale(shape.colour, 0.1 + light)
  if bounces > 0 and shape.shine > 0 then
    local mirrored = minus(ray.direction, scale(normal, 2 * dot(ray.direction, normal)))
    local seen = trace({origin = point, direction = mirrored}, bounces - 1)
    colour = plus(colour, scale(seen, shape.shine))
  end
  return colour
end

local size, total = io.read("*n"), {0, 0, 0}
for y = 0, size - 1 do
  for x = 0, size - 1 do
    local direction = unit({x / size - 0.5, 0.5 - y / size, 1})
    total = plus(total, trace({origin = {0, 0, 0}, direction = direction}, 3))
  end
end
print(string.format("red %.3f, green %.3f, blue %.3f", total[1], total[2], total[3]))
