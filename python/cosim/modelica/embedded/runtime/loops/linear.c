/* The linear equations of a Newton step. A small matrix is decomposed in its place. */
#include "newton.h"

static void exchange(double *values, size_t i, size_t j) {
    const double old = values[i];
    values[i] = values[j];
    values[j] = old;
}

/* LU decomposition. Pivots are compared with the sizes of their rows, since equations may differ
 * by many decades. Returns the sign of the determinant, which is 0 for a singular matrix. */
int decompose(const Newton *s) {
    if (s->large) return decompose_large(s);
    const size_t n = (size_t)s->n;
    double *a = s->matrix, *row_sizes = s->row_sizes;
    int *pivots = s->m->pivots, sign = 1;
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
    if (s->large) {
        for (size_t i = 0; i < n; i++) s->spare[i] = -b[i];
        sparse_solve(&s->large->factors, s->spare, x);
        return;
    }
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

/* Lays out [caution, J'; J, -1] by columns. `starts` must be zero. */
static void border(const Newton *s, double caution, int *starts, int *rows, double *values) {
    const int n = s->n;
    int *next = starts + 1; /* by column: where its next entry goes, and at last where it ends */
    for (int j = 0; j < n; j++)
        for (int at = column_start(s, j); at < column_start(s, j + 1); at++)
            next[j]++, next[n + row_of(s, at, j)]++;
    for (int j = 0, total = 0; j < 2 * n; j++) {
        const int count = next[j] + 1;
        next[j] = total;
        total += count;
    }
    for (int j = 0; j < n; j++) {
        rows[next[j]] = j, values[next[j]++] = caution;
        for (int at = column_start(s, j); at < column_start(s, j + 1); at++) {
            const int i = n + row_of(s, at, j);
            rows[next[j]] = i, values[next[j]++] = s->matrix[at];
            rows[next[i]] = j, values[next[i]++] = s->matrix[at];
        }
    }
    for (int i = n; i < 2 * n; i++) rows[next[i]] = i, values[next[i]++] = -1;
}

/* x = -(J'J + caution)^-1 J' b, for a J that is not decomposed. J'J itself is much denser than J, and
 * is not formed. Returns 0 on failure. */
int cautious_correction(const Newton *s, const double *b, double caution, double *x) {
    const size_t n = (size_t)s->n, count = 2 * (n + (size_t)column_start(s, s->n));
    double *values = calloc(count + 4 * n + 1, sizeof(double) + sizeof(int));
    if (!values) return 0;
    double *given = values + count, *found = given + 2 * n;
    int *starts = (int *)(found + 2 * n), *rows = starts + 2 * n + 1;
    border(s, caution, starts, rows, values);
    Shape *shape = sparse_shape(&(Pattern){2 * s->n, starts, rows}, 0);
    Factors factors = {.shape = shape};
    for (size_t i = 0; i < 2 * n; i++) found[i] = 1;
    const int is_regular = shape && abs(sparse_factor(&factors, values, found, 1e-2)) == 1;
    for (size_t i = 0; i < n; i++) given[n + i] = -b[i];
    if (is_regular) sparse_solve(&factors, given, found);
    copy_vector(x, found, s->n);
    sparse_release(&factors);
    free(shape);
    free(values);
    return is_regular;
}
