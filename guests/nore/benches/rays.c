#include "lib/harness.h"

typedef struct { double x, y, z; } Vec3;
typedef struct { Vec3 from, along; } Ray;
typedef struct { enum { AT, INSIDE, MISS } tag; union { double share; Vec3 offset; }; } Hit;

static double dot(const Vec3 *a, const Vec3 *b) { return a->x * b->x + a->y * b->y + a->z * b->z; }

static Vec3 minus(const Vec3 *a, const Vec3 *b) { return (Vec3){a->x - b->x, a->y - b->y, a->z - b->z}; }

static void add_scaled(Vec3 *a, const Vec3 *b, double factor) {
    a->x += b->x * factor;
    a->y += b->y * factor;
    a->z += b->z * factor;
}

static Hit probe(const Ray *ray, const Vec3 *centre) {
    Vec3 offset = minus(centre, &ray->from);
    double distance = dot(&offset, &offset);
    if (distance < 1) return (Hit){INSIDE, .offset = offset};
    double ahead = dot(&offset, &ray->along);
    return ahead > 0 ? (Hit){AT, .share = ahead / distance} : (Hit){MISS};
}

int main(void) {
    double score = 0;
    Vec3 centre = {2, 0.5, 0.25};
    int64_t size = read_size();
    for (int64_t turn = 0; turn < size; turn++) {
        Vec3 along = {1, (turn & 7) * 0.125, 0.0625};
        Ray ray = {{0, 0, 0}, along};
        for (int step = 0; step < 16; step++) {
            Hit hit = probe(&ray, &centre);
            switch (hit.tag) {
            case AT: score += hit.share; break;
            case INSIDE: score += dot(&hit.offset, &along); break;
            default: score -= 0.125;
            }
            add_scaled(&ray.from, &along, 0.25);
        }
        add_scaled(&centre, &along, 0.000000001);
    }
    show((int64_t)score);
}
