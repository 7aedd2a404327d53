#include "lib/harness.h"

typedef struct { char *bytes; int64_t used, capacity; } Arena;

static void *allocate(Arena *arena, int64_t count, int64_t size) {
    int64_t offset = (arena->used + size - 1) & -size;
    if (count < 0 || count * size > arena->capacity - offset) abort();
    arena->used = offset + count * size;
    return memset(arena->bytes + offset, 0, count * size);
}

static int64_t batch(Arena *mem, int64_t round) {
    int64_t sum = 0;
    for (int64_t i = 0; i < 1000; i++) {
        int64_t *pair = allocate(mem, 2, sizeof *pair), len = i % 5 + 1;
        int32_t *few = allocate(mem, len, sizeof *few);
        pair[i & 1] = i + round;
        few[0] = i;
        sum += pair[0] + few[len - 1];
    }
    return sum;
}

int main(void) {
    Arena mem = {malloc(65536), 0, 65536};
    int64_t size = read_size(), sum = 0;
    for (int64_t round = 0; round < size; round++) {
        sum += batch(&mem, round);
        mem.used = 0;
    }
    show(sum);
}
