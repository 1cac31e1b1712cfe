/* The stepping kernel: it runs lists of operations over one buffer of signal values.
 *
 * It calls Python blocks itself, through a few functions of CPython's stable interface that are
 * handed to it as pointers, so it needs neither Python.h nor a link to libpython. The caller
 * holds the GIL. Anything unusual goes to the operation's Python callback, which copes or
 * raises. kernel.py mirrors the structures. */
#include <math.h>
#include <string.h>

#include "pid.h"
#include "slave.h"

typedef struct PyObject PyObject;

typedef struct {
    PyObject *(*from_double)(double);
    double (*as_double)(PyObject *);
    PyObject *(*call)(PyObject *, PyObject *const *, size_t, PyObject *);
    void (*release)(PyObject *);
    ptrdiff_t (*tuple_size)(PyObject *);
    PyObject *(*tuple_item)(PyObject *, ptrdiff_t);
    PyObject *(*error_occurred)(void);
    void (*clear_error)(void);
    int (*check_signals)(void);
} Python;

enum { OP_PYTHON, OP_LINK, OP_GET, OP_SET, OP_STEP, OP_BLOCK, OP_RECORD, OP_PID };
enum { RAISED = -1, NOT_FINITE = -2, MAX_BLOCK_INPUTS = 62 };

typedef struct {
    int64_t tick, next_tick, stop_tick, until;
    double time, next_time, stop_time;
    double base, origin, scale, divisor; /* time = base + (origin + tick * scale) / divisor */
    int64_t component;                   /* whose code is running, for error reports */
    int64_t spooled, rows, capacity;     /* rows on disk, rows in the buffer, and its size */
    double *row_buffer;
} Now;

typedef struct {
    int kind, at_stop;
    int64_t component;
    int64_t period, due; /* period 0: every instant */
    PyObject *callback;
    const int *sources, *targets;
    size_t n_sources, n_targets;
    double factor, offset;
    Slave *slave;
    const unsigned *references;
    double *scratch;
    Pid *pid;
    int64_t last_call;
    PyObject *step, *dt;
} Op;

typedef struct {
    Op *const *ops;
    size_t count;
} Program;

typedef struct {
    const Python *python;
    Now *now;
    double *values, *sent; /* by slot; sent is what the FMU was last given */
    const int64_t *periods;
    int64_t *due;
    size_t n_periods;
} Kernel;

static double time_of(const Now *now, int64_t tick) {
    if (tick >= now->stop_tick) return now->stop_time;
    return now->base + (now->origin + (double)tick * now->scale) / now->divisor;
}

static int call_back(const Kernel *kernel, const Op *op, PyObject *argument) {
    PyObject *result = kernel->python->call(op->callback, &argument, argument != NULL, NULL);
    if (!result) return RAISED;
    kernel->python->release(result);
    return 0;
}

static int call_back_with(const Kernel *kernel, const Op *op, double number) {
    PyObject *argument = kernel->python->from_double(number);
    if (!argument) return RAISED;
    const int outcome = call_back(kernel, op, argument);
    kernel->python->release(argument);
    return outcome;
}

static int report(const Kernel *kernel, const Op *op, int status) {
    return status == SLAVE_INTERRUPTED ? RAISED : call_back_with(kernel, op, status);
}

static int run_get(const Kernel *kernel, const Op *op) {
    const int status = slave_get(op->slave, op->references, op->n_targets, op->scratch);
    if (failed(status)) return report(kernel, op, status);
    int finite = 1;
    for (size_t i = 0; i < op->n_targets; i++) {
        kernel->values[op->targets[i]] = op->scratch[i];
        finite &= isfinite(op->scratch[i]) != 0;
    }
    return finite ? 0 : report(kernel, op, NOT_FINITE);
}

/* Unchanged inputs are not sent again: each change costs the FMU an event or a restart. */
static int run_set(const Kernel *kernel, const Op *op) {
    int changed = 0;
    for (size_t i = 0; i < op->n_sources; i++) {
        const int slot = op->sources[i];
        changed |= kernel->values[slot] != kernel->sent[slot];
        op->scratch[i] = kernel->sent[slot] = kernel->values[slot];
    }
    if (!changed) return 0;
    const int status = slave_set(op->slave, op->references, op->n_sources, op->scratch);
    return failed(status) ? report(kernel, op, status) : 0;
}

static int run_step(const Kernel *kernel, const Op *op) {
    const Now *now = kernel->now;
    const double end = op->period ? time_of(now, now->tick + op->period) : now->next_time;
    const int status = slave_step(op->slave, now->time, end);
    return failed(status) ? report(kernel, op, status) : 0;
}

/* Returns 0 unless result is the expected number of finite numbers. */
static int store_outputs(const Kernel *kernel, const Op *op, PyObject *result) {
    const Python *python = kernel->python;
    const size_t n = op->n_targets;
    if (n > 1 && python->tuple_size(result) != (ptrdiff_t)n) return 0;
    for (size_t i = 0; i < n; i++) {
        const double value =
            python->as_double(n > 1 ? python->tuple_item(result, (ptrdiff_t)i) : result);
        if (!isfinite(value) || (value == -1 && python->error_occurred())) return 0;
        kernel->values[op->targets[i]] = value;
    }
    return 1;
}

static int run_block(const Kernel *kernel, Op *op) {
    const Python *python = kernel->python;
    if (op->last_call == kernel->now->tick) return 0;
    op->last_call = kernel->now->tick;

    /* A spare slot in front, announced by the top bit of the count, lets a bound method put
     * self there without copying the arguments. */
    PyObject *slots[MAX_BLOCK_INPUTS + 3], **arguments = slots + 1;
    const size_t count = op->n_sources + 2, spare_slot = (size_t)1 << (8 * sizeof(size_t) - 1);
    int complete = (arguments[0] = python->from_double(kernel->now->time)) != NULL;
    arguments[1] = op->dt;
    for (size_t i = 2; i < count; i++)
        complete &= (arguments[i] = python->from_double(kernel->values[op->sources[i - 2]])) != NULL;
    PyObject *result = complete ? python->call(op->step, arguments, count | spare_slot, NULL) : NULL;
    python->release(arguments[0]);
    for (size_t i = 2; i < count; i++) python->release(arguments[i]);
    if (!result) return RAISED;

    int outcome = 0;
    if (!store_outputs(kernel, op, result)) {
        python->clear_error();
        outcome = call_back(kernel, op, result);
    }
    python->release(result);
    return outcome;
}

static int run_pid(const Kernel *kernel, Op *op) {
    if (op->last_call == kernel->now->tick) return 0;
    op->last_call = kernel->now->tick;
    const double u = pid_step(op->pid, kernel->values, op->sources, op->n_sources);
    kernel->values[op->targets[0]] = u;
    return isfinite(u) ? 0 : call_back_with(kernel, op, u);
}

static int run_record(const Kernel *kernel, const Op *op) {
    Now *now = kernel->now;
    if (now->rows == now->capacity && call_back(kernel, op, NULL)) return RAISED;
    double *row = now->row_buffer + (size_t)now->rows * (op->n_sources + 1);
    row[0] = now->time;
    for (size_t i = 0; i < op->n_sources; i++) row[i + 1] = kernel->values[op->sources[i]];
    now->rows++;
    return 0;
}

static inline int run_op(const Kernel *kernel, Op *op) {
    switch (op->kind) {
    case OP_LINK:
        kernel->values[op->targets[0]] = op->factor * kernel->values[op->sources[0]] + op->offset;
        return 0;
    case OP_GET:
        return run_get(kernel, op);
    case OP_SET:
        return run_set(kernel, op);
    case OP_STEP:
        return run_step(kernel, op);
    case OP_BLOCK:
        return run_block(kernel, op);
    case OP_PID:
        return run_pid(kernel, op);
    case OP_RECORD:
        return run_record(kernel, op);
    default:
        return call_back(kernel, op, NULL);
    }
}

/* Runs the operations that are due now. Nonzero means that a Python exception is set. */
static int execute(const Kernel *kernel, const Program *program) {
    Now *now = kernel->now;
    for (size_t i = 0; i < program->count; i++) {
        Op *op = program->ops[i];
        if (op->period) {
            while (op->due < now->tick) op->due += op->period;
            if (op->due != now->tick && !(op->at_stop && now->tick == now->stop_tick)) continue;
        }
        now->component = op->component;
        if (run_op(kernel, op)) return RAISED;
    }
    return 0;
}

/* Runs `cycle` at every instant from now up to, but not including, the tick `now->until`. */
static int run_until(const Kernel *kernel, const Program *cycle) {
    Now *now = kernel->now;
    const int64_t until = now->until;
    while (now->tick < until) {
        int64_t next = until;
        for (size_t i = 0; i < kernel->n_periods; i++) {
            while (kernel->due[i] <= now->tick) kernel->due[i] += kernel->periods[i];
            if (kernel->due[i] < next) next = kernel->due[i];
        }
        now->next_tick = next;
        now->next_time = time_of(now, next);
        if (kernel->python->check_signals() || execute(kernel, cycle)) return RAISED;
        now->tick = next;
        now->time = now->next_time;
    }
    return 0;
}

/* Python calls these two as built-in functions, at a tenth of the cost of a call through ctypes.
 * `self` is a bytes object with the addresses of the kernel and the program. */
typedef struct {
    const Kernel *kernel;
    const Program *program;
} Job;

static const char *(*bytes_of)(PyObject *);

EXPORT void kernel_begin(const char *(*bytes_as_string)(PyObject *)) { bytes_of = bytes_as_string; }

static inline PyObject *call(int (*run)(const Kernel *, const Program *), PyObject *self) {
    Job job;
    memcpy(&job, bytes_of(self), sizeof job);
    return run(job.kernel, job.program) ? NULL : job.kernel->python->from_double(0);
}

EXPORT PyObject *kernel_execute(PyObject *self, PyObject *no_arguments) {
    (void)no_arguments;
    return call(execute, self);
}

EXPORT PyObject *kernel_run(PyObject *self, PyObject *no_arguments) {
    (void)no_arguments;
    return call(run_until, self);
}
