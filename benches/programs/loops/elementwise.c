#include <stdio.h>
#include <stdlib.h>

static void blend(double *out, const double *x, const double *y, double weight, long n) {
    for (long i = 0; i < n; i++) out[i] = weight * x[i] + (1 - weight) * y[i];
}

static double dot(const double *x, const double *y, long n) {
    double total = 0;
    for (long i = 0; i < n; i++) total += x[i] * y[i];
    return total;
}

int main(void) {
    long n = 1003, passes;
    if (scanf("%ld", &passes) != 1) return 1;
    double *x = malloc(n * sizeof *x), *y = malloc(n * sizeof *y), *z = malloc(n * sizeof *z), total = 0;
    for (long i = 0; i < n; i++) x[i] = i % 13 * 0.5, y[i] = i % 7 * 0.25, z[i] = 1;
    for (long pass = 0; pass < passes; pass++) {
        blend(z, z, x, 0.75, n);
        blend(z, y, z, 0.125, n);
        total += dot(z, x, n);
    }
    printf("%.3f\n", total);
}
