#include <stdio.h>
#include <stdlib.h>

static double **plate(long n) {
    double **rows = malloc(n * sizeof *rows);
    for (long y = 0; y < n; y++) {
        rows[y] = malloc(n * sizeof **rows);
        for (long x = 0; x < n; x++) rows[y][x] = y == 0 ? 100 : 1;
    }
    return rows;
}

static void relax(double **from, double **to, long n) {
    for (long y = 1; y < n - 1; y++)
        for (long x = 1; x < n - 1; x++)
            to[y][x] = (from[y - 1][x] + from[y + 1][x] + from[y][x - 1] + from[y][x + 1]) * 0.25;
}

int main(void) {
    long n = 151, passes;
    if (scanf("%ld", &passes) != 1) return 1;
    double **a = plate(n), **b = plate(n);
    for (long pass = 0; pass < passes; pass++) {
        relax(a, b, n);
        relax(b, a, n);
    }
    printf("%.6f\n", a[n / 3][n / 2]);
}
