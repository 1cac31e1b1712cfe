/* Model Exchange on our solver: state, time and step events, for FMI 2 and 3. */
#include "slave.h"

#define MAX_EVENT_ITERATIONS 1000

typedef int (*ModeFunction)(void *);
typedef int (*TimeFunction)(void *, double);
typedef int (*ReadVector)(void *, double *, size_t);
typedef int (*ReadReals)(void *, const unsigned *, size_t, double *);
typedef int (*WriteVector)(void *, const double *, size_t);
typedef struct {
    int again, terminate, nominals_changed, states_changed, next_defined;
    double next_time;
} EventInfo;

static int read_vector(const Slave *slave, Function function, double *values, size_t n) {
    return n ? ((ReadVector)function)(slave->instance, values, n) : FMI_OK;
}

/* The solver answers a failure with a shorter step, but must not after a fatal one. */
static int refused(Slave *slave, int status) {
    if (!failed(status)) return 0;
    if (status == FMI_FATAL) slave->lost = status;
    return 1;
}

static int move_to(Slave *slave, double t, const double *x) {
    if (slave->lost) return 1;
    const int status = ((TimeFunction)slave->set_time)(slave->instance, t);
    if (failed(status)) return slave->lost = status; /* it stays in its error state */
    const size_t n = slave->ode->model.n_states;
    return n && refused(slave, ((WriteVector)slave->set_states)(slave->instance, x, n));
}

static int exchange_derivatives(void *context, double t, const double *x, double *dx) {
    Slave *slave = context;
    const size_t n = slave->ode->model.n_states;
    return move_to(slave, t, x) || refused(slave, read_vector(slave, slave->get_derivatives, dx, n));
}

static int exchange_indicators(void *context, double t, const double *x, double *z) {
    Slave *slave = context;
    const size_t n = slave->ode->model.n_indicators - slave->ode->n_hints;
    return move_to(slave, t, x) ||
           (slave->hints ? refused(slave, compute_hints(slave, t, z + n))
                         : slave->from_openmodelica &&
                               refused(slave, ((ReadReals)slave->get)(slave->instance, NULL, 0, NULL))) ||
           refused(slave, read_vector(slave, slave->get_indicators, z, n));
}

static OdeStatus exchange_accepted(void *context, double t, const double *x) {
    Slave *slave = context;
    int event = 0, status;
    slave->was_interrupted = slave->interrupted() != 0;
    if (slave->was_interrupted || move_to(slave, t, x)) return ODE_MODEL_FAILED;
    if (!slave->completed_step) return ODE_OK;
    if (slave->fmi3) {
        bool enter = false, terminate = false;
        status = ((int (*)(void *, bool, bool *, bool *))slave->completed_step)(
            slave->instance, !slave->may_roll_back, &enter, &terminate);
        event = enter;
        slave->wants_to_end = terminate;
    } else {
        status = ((int (*)(void *, int, int *, int *))slave->completed_step)(
            slave->instance, !slave->may_roll_back, &event, &slave->wants_to_end);
    }
    if (refused(slave, status)) return slave->from_openmodelica ? ODE_TAKE_BACK : ODE_MODEL_FAILED;
    return event || slave->wants_to_end ? ODE_EVENT : ODE_OK;
}

static int update_discrete(const Slave *slave, EventInfo *info) {
    if (!slave->fmi3)
        return ((int (*)(void *, EventInfo *))slave->update_discrete)(slave->instance, info);
    bool again = false, terminate = false, nominals = false, states = false, defined = false;
    const int status =
        ((int (*)(void *, bool *, bool *, bool *, bool *, bool *, double *))slave->update_discrete)(
            slave->instance, &again, &terminate, &nominals, &states, &defined, &info->next_time);
    *info = (EventInfo){again, terminate, nominals, states, defined, info->next_time};
    return status;
}

static int read_nominals(const Slave *slave) {
    const Ode *ode = slave->ode;
    const int status = read_vector(slave, slave->get_nominals, ode->nominal, ode->model.n_states);
    for (size_t i = 0; i < ode->model.n_states; i++) {
        const double nominal = slave->nominals ? slave->nominals[i] : ode->nominal[i];
        ode->nominal[i] = isnormal(nominal) ? fabs(nominal) : 1;
    }
    return status;
}

/* A sampled input jumps, and FMI allows a jump only in event mode. */
EXPORT int slave_begin_event(Slave *slave) {
    if (slave->in_event_mode) return FMI_OK;
    slave->in_event_mode = 1;
    return ((ModeFunction)slave->enter_event_mode)(slave->instance);
}

/* Iterates an open event to its end, and returns to continuous time. Its twin in Python is
 * BoundCalls.settle. */
EXPORT int slave_settle(Slave *slave) {
    if (!slave->in_event_mode) return FMI_OK;
    int status, nominals_changed = slave->ode && slave->ode->h == 0;
    EventInfo info = {.again = 1};
    for (int round = 0; info.again; round++) {
        if (round == MAX_EVENT_ITERATIONS) return SLAVE_EVENTS_ENDLESS;
        info = (EventInfo){0};
        if (failed(status = update_discrete(slave, &info))) return status;
        if (slave->end_flag && *slave->end_flag) {
            *slave->end_flag = 0;
            info.terminate = 1;
        }
        if (info.terminate) {
            slave->in_event_mode = 0;
            return SLAVE_TERMINATED;
        }
        nominals_changed |= info.nominals_changed;
    }
    slave->next_event = info.next_defined && info.next_time > slave->time ? info.next_time : INFINITY;
    slave->in_event_mode = 0;
    status = ((ModeFunction)slave->enter_continuous_mode)(slave->instance);
    if (failed(status) || !slave->ode) return status;
    if (nominals_changed && failed(status = read_nominals(slave))) return status;
    ode_restart(slave->ode);
    return read_vector(slave, slave->get_states, slave->ode->x, slave->ode->model.n_states);
}

static double next_stop(const Slave *slave, double slack) {
    const double *stop = slave->stops;
    while (*stop <= slave->time + slack) stop++;
    return *stop;
}

EXPORT int slave_integrate(Slave *slave, double end) {
    const double slack = slack_of(slave->time, end);
    if (slave->least_steps)
        slave->ode->max_step = smaller(slave->max_step, (end - slave->time) / slave->least_steps);
    for (;;) {
        int status = slave_settle(slave);
        if (failed(status)) return status;
        int timed = slave->next_event <= end + slack;
        if (!timed && slave->time >= end) return FMI_OK;
        double goal = timed ? slave->next_event : end;
        const double stop = slave->stops ? next_stop(slave, slack) : INFINITY;
        if (stop < goal - slack) {
            goal = stop;
            timed = 0;
        }
        const OdeStatus outcome = ode_advance(slave->ode, &slave->time, goal);
        if (slave->was_interrupted) return SLAVE_INTERRUPTED;
        if (slave->lost) return slave->lost;
        if (outcome > ODE_EVENT) return SLAVE_SOLVER_FAILED + (int)outcome;
        if (slave->wants_to_end) return SLAVE_TERMINATED;
        if ((timed || outcome == ODE_EVENT) && failed(status = slave_begin_event(slave)))
            return status;
    }
}

static void exchange_changes(void *context, const double *seeds, double *changes) {
    const Slave *slave = context;
    slave->changes(slave->instance, seeds, changes);
}

/* Call right after initialisation, which leaves the FMU in event mode. The pattern's arrays must
 * last. */
EXPORT int slave_attach_solver(Slave *slave, size_t n_states, size_t n_indicators, double tolerance,
                               double max_step, int straight_steps, const OdeStructure *structure) {
    const size_t n_hints = slave->hints ? slave->hints->count : 0;
    n_indicators += n_hints;
    OdeModel model = {n_states,            n_indicators,      slave,     exchange_derivatives,
                      exchange_indicators, exchange_accepted, *structure};
    if ((slave->changes = structure->changes)) model.structure.changes = exchange_changes;
    if (!(slave->ode = ode_new(&model))) return SLAVE_SOLVER_FAILED + ODE_OUT_OF_MEMORY;
    slave->ode->tolerance = tolerance;
    slave->ode->max_step = slave->max_step = max_step;
    slave->ode->straight_steps = straight_steps;
    slave->ode->n_hints = n_hints;
    slave->in_event_mode = 1;
    return FMI_OK;
}

EXPORT void slave_free_solver(Slave *slave) {
    ode_free(slave->ode);
    slave->ode = NULL;
}

EXPORT size_t slave_memory_size(const Slave *slave) { return 2 + ode_memory_size(slave->ode); }

EXPORT void slave_save(Slave *slave, double *memory) {
    memory[0] = slave->time;
    memory[1] = slave->next_event;
    ode_save(slave->ode, memory + 2);
}

EXPORT void slave_load(Slave *slave, const double *memory) {
    slave->time = memory[0];
    slave->next_event = memory[1];
    slave->in_event_mode = slave->wants_to_end = 0;
    ode_load(slave->ode, memory + 2);
}

EXPORT const char *slave_explain(int status) {
    return ode_explain((OdeStatus)(status - SLAVE_SOLVER_FAILED));
}
