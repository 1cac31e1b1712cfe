/* A Model Exchange FMU at many points in one call: finite differences, and a course of intervals
 * with their Jacobians. The twins in Python are `differences` and `course` in fmi/dynamics.py, and
 * fmi/stepping/native_points.py mirrors the structures. */
#include <string.h>

#include "slave.h"

/* Entry places[i] of a vector is entry index[i] of the buffer, in which arrays travel whole. */
typedef struct {
    const unsigned *references;
    double *buffer;
    const intptr_t *index, *places;
    size_t n_references, size, count;
} Group;

typedef struct {
    Slave *slave;
    Group states, inputs, values;
    size_t width;                        /* of a point */
    const double *lower, *upper, *least; /* the bounds of its entries, and their least sizes */
    double *point, *here, *left, *right; /* room for a point, and for three sets of values */

    /* For FMI 2, a parameter that changes only at initialisation. `given` and `given_inputs` hold
     * the user's values. */
    Group constants, given, given_inputs;
    Function reset, set_up, enter_initialization, exit_initialization;
    double start_time;
} Points;

static int transfer(const Slave *slave, Function function, const Group *group) {
    if (!group->size) return FMI_OK;
    if (slave->fmi3)
        return ((int (*)(void *, const unsigned *, size_t, double *, size_t))function)(
            slave->instance, group->references, group->n_references, group->buffer, group->size);
    return ((int (*)(void *, const unsigned *, size_t, double *))function)(
        slave->instance, group->references, group->n_references, group->buffer);
}

static void pack(const Group *group, const double *vector) {
    for (size_t i = 0; i < group->count; i++)
        group->buffer[group->index[i]] = vector[group->places[i]];
}

static int put_states(const Points *self) {
    pack(&self->states, self->point);
    if (!self->states.size) return FMI_OK;
    return ((int (*)(void *, const double *, size_t))self->slave->set_states)(
        self->slave->instance, self->states.buffer, self->states.size);
}

static int put_inputs(const Points *self) {
    pack(&self->inputs, self->point);
    return transfer(self->slave, self->slave->set, &self->inputs);
}

/* Moves to the point at the time t, and leaves an event open. */
static int arrive(const Points *self, double t) {
    Slave *slave = self->slave;
    int status;
    slave->time = t;
    if (failed(status = ((int (*)(void *, double))slave->set_time)(slave->instance, t)) ||
        failed(status = put_states(self)) || failed(status = slave_begin_event(slave)))
        return status;
    return put_inputs(self);
}

static int initialize_at_point(const Points *self) {
    typedef int (*Mode)(void *);
    typedef int (*SetUp)(void *, int, double, double, int, double);
    Slave *slave = self->slave;
    void *instance = slave->instance;
    int status;
    pack(&self->constants, self->point);
    if (failed(status = ((Mode)self->reset)(instance)) ||
        failed(status = ((SetUp)self->set_up)(instance, 0, 0, self->start_time, 0, 0)) ||
        failed(status = transfer(slave, slave->set, &self->given)) ||
        failed(status = transfer(slave, slave->set, &self->constants)) ||
        failed(status = ((Mode)self->enter_initialization)(instance)) ||
        failed(status = transfer(slave, slave->set, &self->given_inputs)) ||
        failed(status = ((Mode)self->exit_initialization)(instance)))
        return status;
    slave->in_event_mode = 1;
    if (failed(status = slave_settle(slave)) || failed(status = arrive(self, slave->time)) ||
        failed(status = slave_settle(slave)))
        return status;
    return put_states(self);
}

static int is_constant(const Points *self, size_t i) {
    for (size_t k = 0; k < self->constants.count; k++)
        if ((size_t)self->constants.places[k] == i) return 1;
    return 0;
}

static int put_entry(const Points *self, size_t i, double value) {
    self->point[i] = value;
    if (i < self->states.count) return put_states(self);
    return is_constant(self, i) ? initialize_at_point(self) : put_inputs(self);
}

static int take_values(const Points *self, double *values) {
    const Group *group = &self->values;
    const int status = transfer(self->slave, self->slave->get, group);
    double sum = 0;
    for (size_t i = 0; i < group->count; i++) sum += values[i] = group->buffer[group->index[i]];
    return failed(status) || isfinite(sum) ? status : FMI_ERROR;
}

static int values_with(const Points *self, size_t i, double value, double *values) {
    const int status = put_entry(self, i, value);
    return failed(status) ? status : take_values(self, values);
}

/* Column i from the values in `here`, by the rule of fmi/differences.py. A `central` step of 0
 * makes it one-sided. */
static int slope(const Points *self, size_t i, double central, double one_sided, double *column,
                 size_t stride) {
    const double x = self->point[i], size = larger(fabs(x), self->least[i]);
    double left = x - central * size, right = x + central * size;
    const double *base = self->left;
    int status = FMI_OK;
    if (self->lower[i] <= left && left < right && right <= self->upper[i]) {
        status = values_with(self, i, left, self->left);
    } else {
        const double h = one_sided * size;
        base = self->here, left = x, right = x + h <= self->upper[i] ? x + h : x - h;
    }
    if (!failed(status)) status = values_with(self, i, right, self->right);
    self->point[i] = x;
    if (failed(status)) return status;
    for (size_t row = 0; row < self->values.count; row++)
        column[row * stride] = (self->right[row] - base[row]) / (right - left);
    return is_constant(self, i) ? FMI_OK : put_entry(self, i, x);
}

/* The FMU must be at `point`, with its values in `here`, and is there again afterwards. */
EXPORT int points_differences(const Points *self, double t, const intptr_t *columns, size_t count,
                              double central, double one_sided, double *jacobian) {
    int status = FMI_OK, moved = 0;
    self->slave->time = t;
    for (int constants = 0; constants < 2; constants++)
        for (size_t k = 0; k < count && !failed(status); k++)
            if (is_constant(self, columns[k]) == constants) {
                status = slope(self, columns[k], central, one_sided, jacobian + k, count);
                moved = constants;
            }
    if (moved && !failed(status)) status = initialize_at_point(self);
    self->slave->in_event_mode = 0;
    return status;
}

static int linearize_here(const Points *self, size_t columns, double step, double *jacobian) {
    int status = put_states(self);
    if (!failed(status)) status = take_values(self, self->here);
    for (size_t i = 0; i < columns && !failed(status); i++) {
        status = slope(self, i, 0, step, jacobian + i, columns);
        /* A plan at a limit may be at the edge of what the model can compute. */
        if (failed(status) && status != FMI_FATAL)
            status = slope(self, i, 0, -step, jacobian + i, columns);
    }
    return status;
}

/* Each interval has a row of `points`, and a row of `times`: its start, and then its stops. */
EXPORT int points_course(const Points *self, size_t intervals, size_t stops, size_t columns,
                         double step, const double *points, const double *times, const double *jump,
                         double *values, double *jacobians) {
    const size_t n = self->states.count, rows = self->values.count;
    for (size_t k = 0; k < intervals; k++, values += rows) {
        memcpy(self->point, points + k * self->width, self->width * sizeof(double));
        int status = arrive(self, *times++);
        for (size_t stop = 1; stop <= stops; stop++, jacobians += rows * columns) {
            if (failed(status) || failed(status = slave_integrate(self->slave, *times++)))
                return status;
            for (size_t i = 0; i < n; i++) {
                double x = self->slave->ode->x[self->states.index[i]];
                if (stop == stops) x += jump[i];
                self->point[i] = smaller(larger(x, self->lower[i]), self->upper[i]);
            }
            status = linearize_here(self, columns, step, jacobians);
        }
        if (failed(status)) return status;
        memcpy(values, self->point, n * sizeof(double));
        memcpy(values + n, self->here + n, (rows - n) * sizeof(double));
    }
    return FMI_OK;
}
