#include "lib/formulas.h"

int main(void) { show(total(18, read_size())); }
