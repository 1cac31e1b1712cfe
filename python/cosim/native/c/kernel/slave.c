/* Get, set and step for every flavour. FMI 1 and 2 share their signatures but for one flag. */
#include "slave.h"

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
    const int status = slave->ode ? slave_begin_event(slave) : FMI_OK;
    if (failed(status)) return status;
    if (slave->fmi3)
        return ((int (*)(void *, const unsigned *, size_t, const double *, size_t))slave->set)(
            slave->instance, references, n, values, n);
    return ((int (*)(void *, const unsigned *, size_t, const double *))slave->set)(
        slave->instance, references, n, values);
}

int slave_step(Slave *slave, double t, double end) {
    if (slave->ode) return slave_integrate(slave, end);
    if (!slave->fmi3) {
        const int status = ((int (*)(void *, double, double, int))slave->do_step)(
            slave->instance, t, end - t, !slave->may_roll_back);
        return slave->end_flag && *slave->end_flag ? SLAVE_TERMINATED : status;
    }
    bool event = false, terminate = false, early = false;
    slave->time = t;
    const int status =
        ((int (*)(void *, double, double, bool, bool *, bool *, bool *, double *))slave->do_step)(
            slave->instance, t, end - t, !slave->may_roll_back, &event, &terminate, &early,
            &slave->time);
    if (status > FMI_DISCARD) return status;
    if (terminate) return SLAVE_TERMINATED;
    return early && !failed(status) ? SLAVE_RETURNED_EARLY : status;
}
