#include <stdio.h>
#include <stdlib.h>

static void relax(long **d, long n) {
    for (long k = 0; k < n; k++)
        for (long i = 0; i < n; i++)
            for (long j = 0; j < n; j++)
                if (d[i][k] + d[k][j] < d[i][j]) d[i][j] = d[i][k] + d[k][j];
}

int main(void) {
    long n, seed = 7, total = 0;
    if (scanf("%ld", &n) != 1) return 1;
    long **d = malloc(n * sizeof *d);
    for (long i = 0; i < n; i++) {
        d[i] = malloc(n * sizeof **d);
        for (long j = 0; j < n; j++) {
            seed = seed * 16807 % 2147483647;
            d[i][j] = i == j ? 0 : seed % 9973 + 1;
        }
    }
    relax(d, n);
    for (long i = 0; i < n; i++)
        for (long j = 0; j < n; j++) total += d[i][j];
    printf("%ld\n", total);
}
