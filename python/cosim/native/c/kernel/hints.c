/* Computing the hints that fmi/openmodelica/conditions.py makes of the conditions of an OpenModelica model. */
#include "slave.h"

enum { ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LEAST, MOST, FIRST_FUNCTION };

static double operate(int operation, double a, double b) {
    double (*const functions[])(double) = {fabs, sqrt, exp, log, sin, cos, tanh};
    switch (operation) {
    case ADD:
        return a + b;
    case SUBTRACT:
        return a - b;
    case MULTIPLY:
        return a * b;
    case DIVIDE:
        return a / b;
    case POWER:
        return pow(a, b);
    case LEAST:
        return smaller(a, b);
    case MOST:
        return larger(a, b);
    default:
        return functions[operation - FIRST_FUNCTION](a);
    }
}

int compute_hints(Slave *slave, double t, double *z) {
    const Hints *hints = slave->hints;
    const int *code = hints->code;
    double *cells = hints->cells, *read = cells + hints->n_cells;
    const int status = ((int (*)(void *, const unsigned *, size_t, double *))slave->get)(
        slave->instance, hints->references, hints->n_references, read);
    cells[0] = t;
    for (size_t i = 0; i < hints->n_references; i++) cells[*code++] = read[i];
    for (size_t i = 0; i < hints->n_steps; i++, code += 4)
        cells[code[1]] = operate(code[0], cells[code[2]], cells[code[3]]);
    for (size_t i = 0; i < hints->count; i++) z[i] = isfinite(cells[code[i]]) ? cells[code[i]] : 0;
    return status;
}
