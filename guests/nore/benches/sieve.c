#include "lib/harness.h"

static int64_t count_primes(uint8_t *is_composite, int64_t len) {
    int64_t count = 0;
    for (int64_t n = 2; n < len; n++) {
        if (is_composite[n] == 0) {
            count++;
            for (int64_t multiple = n * n; multiple < len; multiple += n) is_composite[multiple] = 1;
        }
    }
    return count;
}

int main(void) {
    int64_t size = read_size(), total = 0;
    uint8_t *flags = malloc(size);
    for (int64_t round = 0; round < 100; round++) {
        memset(flags, 0, size - round);
        total += count_primes(flags, size - round);
    }
    show(total);
}
