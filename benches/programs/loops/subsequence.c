#include <stdio.h>
#include <stdlib.h>

static long *letters(long n, long seed) {
    long *all = malloc(n * sizeof *all);
    for (long i = 0; i < n; i++) {
        seed = seed * 16807 % 2147483647;
        all[i] = seed % 26;
    }
    return all;
}

static long longest(const long *a, const long *b, long n) {
    long *above = calloc(n + 1, sizeof *above), *row = calloc(n + 1, sizeof *row);
    for (long i = 0; i < n; i++) {
        for (long j = 0; j < n; j++) {
            if (a[i] == b[j]) row[j + 1] = above[j] + 1;
            else row[j + 1] = above[j + 1] > row[j] ? above[j + 1] : row[j];
        }
        long *held = above;
        above = row;
        row = held;
    }
    return above[n];
}

int main(void) {
    long n;
    if (scanf("%ld", &n) != 1) return 1;
    printf("%ld\n", longest(letters(n, 1), letters(n, 2024), n));
}
