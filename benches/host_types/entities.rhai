// `for e in this` would change copies, so each entity is taken out and put back.
fn update(gravity, dt) {
    let speeds = 0.0;
    for i in 0..this.len() {
        let e = this[i].take();
        e.velocity = e.velocity + gravity * dt;
        e.position = e.position + e.velocity * dt;
        if e.position.y < 0.0 {
            e.bounce(0.8);
        }
        speeds += e.velocity.length();
        this[i] = take(e);
    }
    speeds
}
