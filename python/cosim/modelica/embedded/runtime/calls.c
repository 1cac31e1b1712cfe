/* Calls of the model's functions. */
#include "parts.h"

#define DEEPEST_RECURSION 500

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

/* Whether a recursive function may run. Once it is too deep, all its open calls return at once. */
int cosim_descend(Instance *m, int n_results, double *results) {
    if (m->depth < DEEPEST_RECURSION && !m->too_deep) return ++m->depth;
    m->too_deep = 1;
    cosim_fault(m, "a recursion is more than %d calls deep", DEEPEST_RECURSION);
    for (int i = 0; i < n_results; i++) results[i] = NAN;
    return 0;
}

void cosim_ascend(Instance *m) { m->too_deep &= --m->depth > 0; }
