#include "lib/formulas.h"

int main(void) { show(total(6, read_size())); }
