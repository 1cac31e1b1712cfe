/* Calls of the model's functions. */
#include "parts.h"

/* The results of a call. Its memory holds whether it is filled, the n arguments, and the results. */
const double *cosim_recall(Instance *m, Function *function, int n, const double *a, double *memory) {
    double *const results = memory + 1 + n;
    const size_t bytes = (size_t)n * sizeof(double);
    if (memory[0] != 0 && !memcmp(memory + 1, a, bytes)) return results;
    function(m, a, results);
    memcpy(memory + 1, a, bytes);
    memory[0] = !m->faulty;
    return results;
}
