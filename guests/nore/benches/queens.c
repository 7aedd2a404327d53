#include "lib/harness.h"

typedef struct { int64_t size; int *columns, *rising, *falling; } Board;

static void mark(Board *board, int64_t row, int64_t column, int is_taken) {
    board->columns[column] = is_taken;
    board->rising[row + column] = is_taken;
    board->falling[row - column + board->size] = is_taken;
}

static int64_t count(Board *board, int64_t row) {
    if (row == board->size) return 1;
    int64_t ways = 0;
    for (int64_t column = 0; column < board->size; column++) {
        if (board->columns[column] || board->rising[row + column] ||
            board->falling[row - column + board->size]) continue;
        mark(board, row, column, true);
        ways += count(board, row + 1);
        mark(board, row, column, false);
    }
    return ways;
}

int main(void) {
    int64_t size = read_size();
    Board board = {size, calloc(size, sizeof(int)), calloc(size * 2, sizeof(int)), calloc(size * 2, sizeof(int))};
    show(count(&board, 0));
}
