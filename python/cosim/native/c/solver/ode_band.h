/* See ode_band.c. */
#ifndef COSIM_ODE_BAND_H
#define COSIM_ODE_BAND_H

#include <stddef.h>

#include "common.h"

typedef struct {
    size_t n, half;
    double *values; /* by column, with room for the fill-in of pivoting */
} Band;

static inline size_t band_rows(const Band *band) { return 3 * band->half + 1; }

static inline double *band_at(const Band *band, size_t row, size_t column) {
    return band->values + column * band_rows(band) + (2 * band->half + row - column);
}

static inline size_t band_first(size_t index, size_t reach) {
    return index > reach ? index - reach : 0;
}

static inline size_t band_end(const Band *band, size_t index, size_t reach) {
    return index + reach < band->n ? index + reach + 1 : band->n;
}

SHARED size_t band_order(const unsigned char *linked, size_t n, size_t *order, size_t *position);
SHARED int band_factor(const Band *band, size_t *pivots);
SHARED void band_solve(const Band *band, const size_t *pivots, double *b);

#endif
