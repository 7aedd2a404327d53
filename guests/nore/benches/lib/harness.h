#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int64_t read_size(void) {
    long long size = 0;
    return scanf("%lld", &size) == 1 ? size : 0;
}

static void show(int64_t n) { printf("%lld\n", (long long)n); }
