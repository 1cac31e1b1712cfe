/* Sparse matrices, for the Newton iterations of the solver and of algebraic loops. */
#ifndef COSIM_SPARSE_H
#define COSIM_SPARSE_H

#include <stddef.h>

/* Where an n-by-n matrix has entries. Those of column j are numbered from starts[j] to
 * starts[j + 1], by rising rows. The values of a matrix are an array in this order. */
typedef struct {
    int n;
    const int *starts, *rows;
} Pattern;

/* A pattern, with all that follows from it alone. One `free` releases it. */
typedef struct {
    int n, count;
    int *starts, *rows;
    int *order; /* in which eliminating the columns fills in little */
    /* The columns of a group share no row, so one evaluation gives all their entries. Group g is
     * in `grouped` from group_starts[g] to group_starts[g + 1]. */
    int n_groups, *group_starts, *grouped;
    int n_long, *is_long; /* the rows that the groups take no heed of */
} Shape;

/* Rows with more than `longest` entries count as long. Returns NULL when memory runs out. */
Shape *sparse_shape(const Pattern *pattern, int longest);

/* x[target] -= factor * x[source]. */
typedef struct {
    int target, source;
    double factor;
} Elimination;

typedef struct {
    Elimination *at;
    size_t capacity, *starts; /* by step */
} Triangle;

/* Start with all but the shape zero. The factors depend on the last matrix alone, to the last bit:
 * what is kept of earlier ones only saves time. So no saved state needs them. */
typedef struct {
    const Shape *shape;
    Triangle lower, upper;
    double *inverses, *column;
    int *pivots; /* the row of each step, followed by work space */
    int known;   /* the steps whose entries are laid out for these pivots */
    int first_free; /* the least column that has no pivot, or n. Solutions are zero in those. */
} Factors;

#define SPARSE_NO_MEMORY 2

/* LU decomposition. The diagonal is the pivot unless it is below `threshold` times the best, each
 * measured against the size of its row. Returns the sign of the determinant, which is 0 for a
 * matrix that is singular or not finite, or SPARSE_NO_MEMORY. */
int sparse_factor(Factors *factors, const double *values, const double *row_sizes, double threshold);
/* x = A^-1 b. It destroys b. */
void sparse_solve(const Factors *factors, double *b, double *x);
void sparse_release(Factors *factors);

#endif
