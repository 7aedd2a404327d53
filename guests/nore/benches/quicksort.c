#include "lib/harness.h"

static void swap(int32_t *items, int64_t a, int64_t b) {
    int32_t kept = items[a];
    items[a] = items[b];
    items[b] = kept;
}

static void sort(int32_t *items, int64_t len) {
    if (len < 2) return;
    int32_t pivot = items[len / 2];
    int64_t low = 0, high = len - 1;
    while (low <= high) {
        while (items[low] < pivot) low++;
        while (items[high] > pivot) high--;
        if (low <= high) swap(items, low++, high--);
    }
    sort(items, high + 1);
    sort(items + low, len - low);
}

int main(void) {
    int64_t size = read_size(), sum = 0;
    int32_t *items = calloc(size, sizeof *items);
    uint32_t state = 2463534242u;
    for (int64_t i = 0; i < size; i++) {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
        items[i] = state >> 1;
    }
    sort(items, size);
    for (int64_t i = 0; i < size; i++) sum = (sum * 31 + items[i]) % 1000000007;
    show(sum);
}
