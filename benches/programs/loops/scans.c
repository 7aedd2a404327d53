#include <stdio.h>
#include <stdlib.h>

static long total(const long *items, long n) {
    long sum = 0;
    for (long i = 0; i < n; i++) sum += items[i];
    return sum;
}

static long spread(const long *items, long n) {
    long low = items[0], high = low;
    for (long i = 0; i < n; i++) {
        low = items[i] < low ? items[i] : low;
        if (items[i] > high) high = items[i];
    }
    return high - low;
}

static long count_above(const long *items, long n, long bound) {
    long count = 0;
    for (long i = 0; i < n; i++)
        if (items[i] > bound) count++;
    return count;
}

static long position(const long *items, long n, long wanted) {
    for (long i = 0; i < n; i++)
        if (items[i] == wanted) return i;
    return -1;
}

int main(void) {
    long n = 2001, passes, check = 0, *items = malloc(n * sizeof *items);
    if (scanf("%ld", &passes) != 1) return 1;
    for (long i = 0; i < n; i++) items[i] = i * 7919 % 10007;
    for (long pass = 0; pass < passes; pass++) {
        items[pass % n]++;
        check += total(items, n) + spread(items, n) + count_above(items, n, 5000) + position(items, n, pass % 9000);
    }
    printf("%ld\n", check);
}
