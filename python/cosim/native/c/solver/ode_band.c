/* Band matrices: a bandwidth-reducing order, and LU with partial pivoting.
 * Process models are chains and trees, so the work per step stays linear in their size.
 * A dense matrix is the band of half-width n - 1. */
#include <math.h>

#include "ode_band.h"

/* Orders the nodes of a symmetric n-by-n pattern breadth first, each part from a node of least
 * degree (Cuthill-McKee). Returns the half-width. position is workspace. */
size_t band_order(const unsigned char *linked, size_t n, size_t *order, size_t *position) {
    /* Until a node is placed, its position holds n + its degree. */
    for (size_t i = 0; i < n; i++) {
        position[i] = n;
        for (size_t j = 0; j < n; j++) position[i] += linked[i * n + j];
    }
    size_t placed = 0, half = 0;
    for (size_t next = 0; next < n; next++) {
        if (next == placed) {
            size_t seed = n;
            for (size_t i = 0; i < n; i++)
                if (position[i] >= n && (seed == n || position[i] < position[seed])) seed = i;
            position[seed] = placed;
            order[placed++] = seed;
        }
        for (size_t j = 0; j < n; j++) {
            if (!linked[order[next] * n + j]) continue;
            if (position[j] >= n) {
                position[j] = placed;
                order[placed++] = j;
            }
            if (position[j] > next + half) half = position[j] - next;
        }
    }
    return half;
}

/* Returns nonzero if the matrix is singular. */
int band_factor(const Band *band, size_t *pivots) {
    for (size_t k = 0; k < band->n; k++) {
        const size_t below = band_end(band, k, band->half) - k;
        double *column = band_at(band, k, k);
        size_t best = 0;
        for (size_t i = 1; i < below; i++)
            if (fabs(column[i]) > fabs(column[best])) best = i;
        const double pivot = column[best];
        if (pivot == 0 || !isfinite(pivot)) return 1;
        pivots[k] = k + best;
        column[best] = column[0];
        column[0] = pivot;
        for (size_t i = 1; i < below; i++) column[i] /= pivot;
        for (size_t j = k + 1; j < band_end(band, k, 2 * band->half); j++) {
            double *other = band_at(band, k, j);
            const double top = other[best];
            other[best] = other[0];
            other[0] = top;
            if (top != 0)
                for (size_t i = 1; i < below; i++) other[i] -= top * column[i];
        }
    }
    return 0;
}

void band_solve(const Band *band, const size_t *pivots, double *b) {
    for (size_t k = 0; k < band->n; k++) {
        const double top = b[pivots[k]];
        b[pivots[k]] = b[k];
        b[k] = top;
        for (size_t i = k + 1; i < band_end(band, k, band->half); i++)
            b[i] -= top * *band_at(band, i, k);
    }
    for (size_t k = band->n; k-- > 0;) {
        b[k] /= *band_at(band, k, k);
        for (size_t i = band_first(k, 2 * band->half); i < k; i++)
            b[i] -= b[k] * *band_at(band, i, k);
    }
}
