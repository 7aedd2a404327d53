#include "harness.h"

typedef struct { int64_t left, right; } Pair;
typedef struct { enum { CONSTANT, INPUT, SUM, PRODUCT, QUOTIENT } tag; union { int64_t n; Pair p; }; } Node;
typedef struct { bool is_some; int64_t n; } Maybe;

static int64_t seed = 1, used = 0;

static int64_t random_below(int64_t below) {
    seed = seed * 48271 % 2147483647;
    return seed % below;
}

static int64_t grow(Node *nodes, int64_t depth) {
    int64_t index = used++;
    if (depth == 0) {
        nodes[index] = random_below(2) == 0 ? (Node){INPUT} : (Node){CONSTANT, .n = random_below(100)};
        return index;
    }
    int64_t left = grow(nodes, depth - 1), right = grow(nodes, depth - 1), kind = random_below(8);
    nodes[index] = (Node){kind < 4 ? SUM : kind < 7 ? PRODUCT : QUOTIENT, .p = {left, right}};
    return index;
}

static Maybe divide(int64_t a, int64_t b) { return b <= 0 ? (Maybe){false} : (Maybe){true, a / b}; }

static int64_t evaluate(const Node *nodes, int64_t index, int64_t input) {
    Node node = nodes[index];
    switch (node.tag) {
    case CONSTANT: return node.n;
    case INPUT: return input;
    case SUM: return evaluate(nodes, node.p.left, input) + evaluate(nodes, node.p.right, input);
    case PRODUCT: return evaluate(nodes, node.p.left, input) * evaluate(nodes, node.p.right, input) & 65535;
    default: {
        Maybe result = divide(evaluate(nodes, node.p.left, input), evaluate(nodes, node.p.right, input));
        return result.is_some ? result.n : 1;
    }
    }
}

static int64_t total(int64_t depth, int64_t inputs) {
    Node *nodes = calloc(2 << depth, sizeof *nodes);
    int64_t root = grow(nodes, depth), sum = 0;
    for (int64_t input = 0; input < inputs; input++) sum += evaluate(nodes, root, input);
    return sum;
}
