#include "lib/harness.h"

typedef struct { double x, y; } Vec2;
typedef struct { Vec2 *pos, *vel; double *mass; int32_t *bounces; int64_t len; } Particles;

static Vec2 add(Vec2 a, Vec2 b) { return (Vec2){a.x + b.x, a.y + b.y}; }
static Vec2 scale(Vec2 v, double factor) { return (Vec2){v.x * factor, v.y * factor}; }
static double length_squared(const Vec2 *v) { return v->x * v->x + v->y * v->y; }

static void step(Particles *all, Vec2 centre, double dt) {
    for (int64_t i = 0; i < all->len; i++) {
        Vec2 away = add(centre, scale(all->pos[i], -1.0));
        Vec2 pull = scale(away, all->mass[i] / (length_squared(&away) + 1.0));
        all->vel[i] = add(all->vel[i], scale(add(pull, (Vec2){0.0, -9.8}), dt));
        all->pos[i] = add(all->pos[i], scale(all->vel[i], dt));
        if (all->pos[i].y < 0.0) {
            all->pos[i].y = -all->pos[i].y;
            all->vel[i].y = -all->vel[i].y;
            all->bounces[i]++;
        }
    }
}

int main(void) {
    int64_t steps = read_size(), len = 10000, bounces = 0;
    Particles all = {calloc(len, sizeof(Vec2)), calloc(len, sizeof(Vec2)),
                     calloc(len, sizeof(double)), calloc(len, sizeof(int32_t)), len};
    for (int64_t i = 0; i < len; i++) {
        all.pos[i] = (Vec2){i % 100, i / 100 + 1};
        all.vel[i] = (Vec2){i % 7 - 3, 0.0};
        all.mass[i] = i % 5 + 1;
    }
    for (int64_t turn = 0; turn < steps; turn++) step(&all, (Vec2){50.0, 50.0}, 0.01);
    double energy = 0.0;
    for (int64_t i = 0; i < len; i++) {
        bounces += all.bounces[i];
        energy += all.mass[i] * length_squared(&all.vel[i]);
    }
    show(bounces);
    show((int64_t)energy);
}
