#include "lib/harness.h"

static void shift(int64_t *moves, int64_t discs, int64_t from, int64_t to, int64_t spare) {
    if (discs == 0) return;
    shift(moves, discs - 1, from, spare, to);
    moves[from * 3 + to] += 1;
    shift(moves, discs - 1, spare, to, from);
}

int main(void) {
    int64_t moves[9] = {0};
    shift(moves, read_size(), 0, 2, 1);
    for (int i = 0; i < 9; i++) show(moves[i]);
}
