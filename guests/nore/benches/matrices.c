#include "lib/harness.h"

typedef struct { int64_t size; double *cells; } Matrix;

static Matrix filled(int64_t size, int64_t factor) {
    Matrix made = {size, calloc(size * size, sizeof(double))};
    for (int64_t i = 0; i < size * size; i++) made.cells[i] = (double)(i * factor % 17) / 8.0;
    return made;
}

static double at(const Matrix *m, int64_t row, int64_t column) { return m->cells[row * m->size + column]; }

static void multiply(Matrix *product, const Matrix *a, const Matrix *b) {
    for (int64_t row = 0; row < a->size; row++) {
        for (int64_t column = 0; column < a->size; column++) {
            double sum = 0.0;
            for (int64_t k = 0; k < a->size; k++) sum += at(a, row, k) * at(b, k, column);
            product->cells[row * a->size + column] = sum;
        }
    }
}

int main(void) {
    int64_t size = read_size();
    Matrix a = filled(size, 3), b = filled(size, 5), product = filled(size, 0);
    double trace = 0.0;
    for (int64_t round = 0; round < 50; round++) {
        multiply(&product, &a, &b);
        trace += at(&product, round, round);
    }
    show((int64_t)trace);
}
