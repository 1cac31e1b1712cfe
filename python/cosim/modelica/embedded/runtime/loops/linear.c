/* Dense linear equations, with matrices stored by columns. */
#include "newton.h"

static void exchange(double *values, size_t i, size_t j) {
    const double old = values[i];
    values[i] = values[j];
    values[j] = old;
}

/* LU decomposition. Pivots are compared with the sizes of their rows, since equations may differ
 * by many decades. Returns the sign of the determinant, which is 0 for a singular matrix. */
int decompose(double *a, int *pivots, double *row_sizes, size_t n) {
    int sign = 1;
    for (size_t k = 0; k < n; k++) {
        double *own = a + k * n, best = 0;
        size_t pivot = k;
        for (size_t i = k; i < n; i++) {
            if (own[i] == 0) continue;
            const double merit = fabs(own[i]) / row_sizes[i];
            if (!isfinite(own[i])) return 0;
            if (merit >= best) best = merit, pivot = i;
        }
        const double top = own[pivot];
        if (top == 0) return 0;
        if ((top < 0) != (pivot != k)) sign = -sign;
        pivots[k] = (int)pivot;
        exchange(own, k, pivot);
        row_sizes[pivot] = row_sizes[k];
        for (size_t i = k + 1; i < n; i++) own[i] /= top;
        for (double *other = own + n; other < a + n * n; other += n) {
            exchange(other, k, pivot);
            const double factor = other[k];
            if (factor != 0)
                for (size_t i = k + 1; i < n; i++) other[i] -= factor * own[i];
        }
    }
    return sign;
}

/* x = -J^-1 b. */
void correction(const Newton *s, const double *b, double *x) {
    const size_t n = (size_t)s->n;
    const double *a = s->matrix;
    const int *pivots = s->m->pivots;
    for (size_t i = 0; i < n; i++) x[i] = -b[i];
    for (size_t k = 0; k + 1 < n; k++) {
        exchange(x, k, (size_t)pivots[k]);
        const double factor = x[k];
        for (size_t i = k + 1; i < n; i++) x[i] -= factor * a[k * n + i];
    }
    for (size_t k = n; k--;) {
        const double factor = x[k] /= a[k * n + k];
        for (size_t i = 0; i < k; i++) x[i] -= factor * a[k * n + i];
    }
}
