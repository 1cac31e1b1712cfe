/* What the files that solve algebraic loops share. */
#ifndef COSIM_NEWTON_H
#define COSIM_NEWTON_H

#include "parts.h"

#define SHORT_SECANT 1e-6
/* A step is measured against its unknown, or against this share of the nominal. */
#define FINE_SHARE 1e-6

struct LargeLoop {
    Factors factors;
    double stamp;
};

typedef struct {
    Instance *m;
    const Loop *loop;
    int n;
    int bounded;
    int hesitated; /* the iteration was not in the nearly linear region around its solution */
    double orientation; /* the sign of the last Jacobian's determinant, or 0 */
    double *x, *residual, *trial, *column, *step, *next_step;
    double *leverage; /* what each residual moves by if the unknowns move by their own sizes */
    double *row_sizes, *spare;
    double *matrix;   /* by columns: all entries, or those of the loop's pattern */
    LargeLoop *large; /* only with a pattern */
} Newton;

static inline int column_start(const Newton *s, int j) {
    return s->large ? s->loop->pattern.starts[j] : j * s->n;
}

static inline int row_of(const Newton *s, int at, int j) {
    return s->large ? s->loop->pattern.rows[at] : at - j * s->n;
}

/* What a loop keeps of its last solution. */
static inline double *last_solution(const Newton *s) { return s->m->v + s->loop->track; }
static inline double *last_residuals(const Newton *s) { return last_solution(s) + s->n; }
static inline double *last_orientation(const Newton *s) { return last_residuals(s) + s->n; }
static inline double *was_out_of_range(const Newton *s) { return last_orientation(s) + 1; }
static inline double *last_landmarks(const Newton *s) { return was_out_of_range(s) + 1; }

static inline double nominal_of(const Newton *s, int i) { return s->loop->unknowns[i].nominal; }

static inline double lower_bound(const Newton *s, int i) {
    return s->bounded ? s->m->v[s->loop->ranges[i].min] : -INFINITY;
}

static inline double upper_bound(const Newton *s, int i) {
    return s->bounded ? s->m->v[s->loop->ranges[i].max] : INFINITY;
}

static inline void copy_vector(double *to, const double *from, int n) {
    for (int i = 0; i < n; i++) to[i] = from[i];
}

/* linear.c */
SHARED int decompose(const Newton *s);
SHARED_INLINE void correction(const Newton *s, const double *b, double *x);
SHARED_COLD int cautious_correction(const Newton *s, const double *b, double caution, double *x);

/* large.c */
SHARED void fill_large_jacobian(const Newton *s);
SHARED void forget_large_factors(const Newton *s);
SHARED int decompose_large(const Newton *s);
SHARED int jacobian_of_solution(Newton *s);
SHARED int iterate_with_last_factors(Newton *s);

/* newton.c */
SHARED_INLINE Newton newton_for(Instance *m, int index);
SHARED_INLINE int residuals_at(const Newton *s, const double *x, double *residual);
SHARED_INLINE int try_along(const Newton *s, double share);
SHARED_INLINE void take_trial(const Newton *s);
SHARED_INLINE void fill_jacobian(const Newton *s);
SHARED int exact_jacobian(Newton *s);
SHARED_COLD int secant_jacobian(Newton *s, double reach);
SHARED int is_solved(const Newton *s);
SHARED int is_unchanged(const Newton *s);
SHARED int iterate(Newton *s);

/* search.c */
SHARED_INLINE void start_from_last(const Newton *s);
SHARED_INLINE int is_in_range(const Newton *s);
SHARED_COLD int iterate_boldly(Newton *s);
SHARED_COLD int search(Newton *s);

#endif
