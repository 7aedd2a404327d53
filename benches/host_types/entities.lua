return function(entities, gravity, dt)
    local speeds = 0.0
    for i = 1, #entities do
        local e = entities[i]
        e.velocity = e.velocity + gravity * dt
        e.position = e.position + e.velocity * dt
        if e.position.y < 0 then
            e:bounce(0.8)
        end
        speeds = speeds + e.velocity:length()
    end
    return speeds
end
