/* Get, set and step for every flavour. FMI 1 and 2 share their signatures but for one flag. */
#include "slave.h"

/* The stack frame of a step of FMI 3 would slow down those of FMI 2. */
#ifdef __GNUC__
#define NOT_INLINE __attribute__((noinline))
#else
#define NOT_INLINE
#endif

int slave_get(Slave *slave, const unsigned *references, size_t n, double *values) {
    const int status = slave->in_event_mode ? slave_settle(slave) : FMI_OK;
    if (failed(status)) return status;
    if (slave->fmi3)
        return ((int (*)(void *, const unsigned *, size_t, double *, size_t))slave->get)(
            slave->instance, references, n, values, n);
    return ((int (*)(void *, const unsigned *, size_t, double *))slave->get)(
        slave->instance, references, n, values);
}

int slave_set(Slave *slave, const unsigned *references, size_t n, const double *values) {
    if (slave->watched) return SLAVE_LEFT_TO_PYTHON;
    const int status = slave->enter_event_mode ? slave_begin_event(slave) : FMI_OK;
    if (failed(status)) return status;
    if (slave->fmi3)
        return ((int (*)(void *, const unsigned *, size_t, const double *, size_t))slave->set)(
            slave->instance, references, n, values, n);
    return ((int (*)(void *, const unsigned *, size_t, const double *))slave->set)(
        slave->instance, references, n, values);
}

NOT_INLINE static int step_fmi3(Slave *slave, double t, double end, double h) {
    int status = slave->in_event_mode ? slave_settle(slave) : FMI_OK;
    if (failed(status)) return status;
    if (slave->next_event <= end + slack_of(t, end)) return SLAVE_LEFT_TO_PYTHON;
    bool event = false, terminate = false, early = false;
    slave->time = t;
    status =
        ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))slave->do_step)(
            slave->instance, t, h, !slave->may_roll_back, &event, &terminate, &early, &slave->time);
    if (status > FMI_DISCARD) return status;
    if (terminate) return SLAVE_TERMINATED;
    if (failed(status)) return status;
    if (early) return SLAVE_RETURNED_EARLY;
    slave->time = end;
    return event ? SLAVE_EVENT_NEEDED : status;
}

int slave_step(Slave *slave, double t, double end) {
    if (slave->ode) return slave_integrate(slave, end);
    double h = end - t;
    /* FMUs compare their fixed step, and their stop time, without allowing for rounding. */
    if (slave->fixed_step) h = slave->fixed_step;
    else if (t + h > end) h = nextafter(h, 0);
    if (slave->fmi3) return step_fmi3(slave, t, end, h);
    const int status = ((int (*)(void *, double, double, int))slave->do_step)(
        slave->instance, t, h, !slave->may_roll_back);
    return slave->end_flag && *slave->end_flag ? SLAVE_TERMINATED : status;
}
