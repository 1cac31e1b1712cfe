/* Sparse LU decomposition by columns (Gilbert and Peierls), with threshold pivoting.
 *
 * Step k eliminates column order[k] with the row pivots[k]. Rows keep their numbers throughout, and
 * both triangles are divided by the pivots of their columns. Finding where a column has entries
 * costs more than computing them, so it is done again only from where a pivot changes. */
#include <math.h>
#include <stdlib.h>

#include "sparse.h"

#define WORK_VECTORS 7

/* The work space of one decomposition. */
typedef struct {
    int *step_of;  /* by row: its step, or n while it is no pivot */
    int *diagonal; /* by column: the row that it prefers, */
    int *owner;    /* and the inverse of that */
    int *visited, *path, *places, *found;
} Sweep;

void sparse_release(Factors *f) {
    free(f->lower.at);
    free(f->upper.at);
    free(f->inverses);
    *f = (Factors){.shape = f->shape};
}

static int prepare(Factors *f) {
    const size_t n = (size_t)f->shape->n;
    const size_t each = 2 * sizeof(double) + 2 * sizeof(size_t) + (1 + WORK_VECTORS) * sizeof(int);
    f->inverses = calloc(n + 1, each);
    if (!f->inverses) return 0;
    f->column = f->inverses + n;
    f->lower.starts = (size_t *)(f->column + n);
    f->upper.starts = f->lower.starts + n + 1;
    f->pivots = (int *)(f->upper.starts + n + 1);
    return 1;
}

static int make_room(Triangle *triangle, int step, int count) {
    const size_t needed = triangle->starts[step] + (size_t)count;
    if (needed <= triangle->capacity) return 1;
    const size_t capacity = needed + needed / 4 + 16;
    Elimination *at = realloc(triangle->at, capacity * sizeof *at);
    if (!at) return 0;
    triangle->at = at;
    triangle->capacity = capacity;
    return 1;
}

/* Lists the rows that the column of step k reaches, each after all that it changes (depth first). */
static int reach(const Factors *f, const Sweep *p, int k) {
    const Shape *shape = f->shape;
    int count = 0;
    for (int at = shape->starts[shape->order[k]]; at < shape->starts[shape->order[k] + 1]; at++) {
        if (p->visited[shape->rows[at]]) continue;
        p->visited[p->path[0] = shape->rows[at]] = 1;
        p->places[0] = 0;
        for (int depth = 0; depth >= 0;) {
            const int row = p->path[depth], step = p->step_of[row];
            int next = -1;
            if (step < k) {
                const size_t first = f->lower.starts[step], end = f->lower.starts[step + 1];
                size_t place = first + (size_t)p->places[depth];
                while (place < end && p->visited[f->lower.at[place].target]) place++;
                if (place < end) next = f->lower.at[place].target;
                p->places[depth] = (int)(place - first);
            }
            if (next < 0) {
                p->found[count++] = row;
                depth--;
            } else {
                p->visited[p->path[++depth] = next] = 1;
                p->places[depth] = 0;
            }
        }
    }
    return count;
}

/* The lower triangle gets all rows that may become the pivot. Returns 0 when memory runs out. */
static int lay_out(Factors *f, const Sweep *p, int k) {
    int count = reach(f, p, k);
    if (!make_room(&f->lower, k, count) || !make_room(&f->upper, k, count)) return 0;
    f->lower.starts[k + 1] = f->lower.starts[k];
    f->upper.starts[k + 1] = f->upper.starts[k];
    while (count--) {
        const int row = p->found[count];
        Triangle *triangle = p->step_of[row] < k ? &f->upper : &f->lower;
        triangle->at[triangle->starts[k + 1]++].target = row;
        p->visited[row] = 0;
    }
    return 1;
}

/* Leaves the column of step k, less the earlier steps, in f->column. */
static void eliminate(Factors *f, const Sweep *p, const double *values, int k) {
    const Shape *shape = f->shape;
    const Elimination *lower = f->lower.at;
    double *x = f->column;
    for (int at = shape->starts[shape->order[k]]; at < shape->starts[shape->order[k] + 1]; at++)
        x[shape->rows[at]] = values[at];
    for (size_t at = f->upper.starts[k]; at < f->upper.starts[k + 1]; at++) {
        const int row = f->upper.at[at].target;
        const size_t *bounds = f->lower.starts + p->step_of[row];
        const double top = x[row];
        for (size_t below = bounds[0]; below < bounds[1]; below++)
            x[lower[below].target] -= lower[below].factor * top;
    }
}

/* `best` is one more row that may serve. Ties go to the lower row, whatever the order of asking. */
static int choose_pivot(const Factors *f, int k, int best, int diagonal, const double *row_sizes,
                        double threshold) {
    const double *x = f->column, own = fabs(x[diagonal]) / row_sizes[diagonal];
    double most = x[best] != 0 ? fabs(x[best]) / row_sizes[best] : 0;
    for (size_t at = f->lower.starts[k]; at < f->lower.starts[k + 1]; at++) {
        const int row = f->lower.at[at].target;
        const double merit = fabs(x[row]) / row_sizes[row];
        if (merit > most || (merit == most && row < best)) most = merit, best = row;
    }
    return most > 0 && !(own >= threshold * most) ? best : diagonal;
}

static void drop_row(Triangle *triangle, int k, int row) {
    size_t kept = triangle->starts[k];
    for (size_t at = kept; at < triangle->starts[k + 1]; at++)
        if (triangle->at[at].target != row) triangle->at[kept++].target = triangle->at[at].target;
    triangle->starts[k + 1] = kept;
}

/* Moves the entries out of f->column, which is left zero. Returns their sum. */
static double store(const Factors *f, const Triangle *triangle, int k) {
    double sum = 0;
    for (size_t at = triangle->starts[k]; at < triangle->starts[k + 1]; at++) {
        Elimination *each = &triangle->at[at];
        each->source = f->pivots[k];
        sum += each->factor = f->column[each->target] * f->inverses[k];
        f->column[each->target] = 0;
    }
    return sum;
}

int sparse_factor(Factors *f, const double *values, const double *row_sizes, double threshold) {
    if (!f->inverses && !prepare(f)) return SPARSE_NO_MEMORY;
    const int n = f->shape->n;
    int *const w = f->pivots + n, sign = 1;
    const Sweep p = {w, w + n, w + 2 * n, w + 3 * n, w + 4 * n, w + 5 * n, w + 6 * n};
    for (int i = 0; i < n; i++) p.step_of[i] = n, p.diagonal[i] = p.owner[i] = i, p.visited[i] = 0;
    f->first_free = n;
    for (int k = 0; k < n; k++) {
        const int j = f->shape->order[k], diagonal = p.diagonal[j], is_new = k >= f->known;
        if (is_new && !lay_out(f, &p, k)) return SPARSE_NO_MEMORY;
        eliminate(f, &p, values, k);
        const int last = is_new ? diagonal : f->pivots[k];
        const int pivot = choose_pivot(f, k, last, diagonal, row_sizes, threshold);
        if (is_new) {
            drop_row(&f->lower, k, f->pivots[k] = pivot);
            f->known = k + 1;
        }
        const double top = f->column[f->pivots[k]];
        f->column[f->pivots[k]] = 0;
        f->inverses[k] = top != 0 ? 1 / top : 0;
        const double sum = store(f, &f->lower, k) + store(f, &f->upper, k);
        if (pivot != f->pivots[k]) { /* this step again, laid out for the new pivot */
            f->known = k--;
            continue;
        }
        if (!isfinite(sum + top + f->inverses[k])) return f->first_free = 0;
        if (top == 0 && j < f->first_free) f->first_free = j;
        if ((top < 0) != (pivot != diagonal)) sign = -sign;
        p.step_of[pivot] = k;
        const int robbed = p.owner[pivot];
        p.diagonal[robbed] = diagonal;
        p.owner[diagonal] = robbed;
    }
    return f->first_free < n ? 0 : sign;
}

void sparse_solve(const Factors *f, double *b, double *x) {
    const int n = f->shape->n, *order = f->shape->order;
    const Elimination *lower = f->lower.at, *upper = f->upper.at;
    for (size_t at = 0, end = f->lower.starts[n]; at < end; at++)
        b[lower[at].target] -= lower[at].factor * b[lower[at].source];
    for (size_t at = f->upper.starts[n]; at--;)
        b[upper[at].target] -= upper[at].factor * b[upper[at].source];
    for (int k = 0; k < n; k++) x[order[k]] = b[f->pivots[k]] * f->inverses[k];
}
