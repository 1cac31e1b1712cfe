/* The law of cosim.control.PID, which spares the commonest block its call into Python.
 * Its arithmetic is that of control/regulatory/pid.py, step for step. A test holds them equal. */
#include <math.h>

#include "pid.h"

double pid_step(Pid *p, const double *values, const int *slots, size_t n) {
    if (n > 0) p->setpoint = values[slots[0]];
    if (n > 1) p->measurement = values[slots[1]];
    if (n > 2) p->feedforward = values[slots[2]];
    if (n > 3) p->manual = values[slots[3]];
    if (n > 4) p->manual_output = values[slots[4]];
    if (n > 5) p->blocked = values[slots[5]];
    if (n > 6) p->external_reset = values[slots[6]];
    const int is_reset = !isnan(p->external_reset);
    if (!p->started) {
        p->started = 1;
        p->integral = p->sign * p->kp * (1 - p->b) * p->measurement;
        p->last_signal = p->sign * (p->c - 1) * p->measurement;
        p->u = p->bias + p->feedforward;
    } else if (is_reset) {
        p->integral += (p->external_reset - p->wanted) * p->following;
    }
    double direct =
        p->bias + p->feedforward + p->sign * p->kp * (p->b * p->setpoint - p->measurement);
    if (p->kd) {
        const double signal = p->sign * (p->c * p->setpoint - p->measurement);
        p->derivative =
            (p->tf * p->derivative + p->kd * (signal - p->last_signal)) / (p->tf + p->dt);
        p->last_signal = signal;
        direct += p->derivative;
    }

    double increment = p->sign * p->ki * p->dt * (p->setpoint - p->measurement);
    if (p->blocked * increment > 0) increment = 0;
    double wanted = direct + p->integral + p->present * increment;
    if (p->manual) wanted = isnan(p->manual_output) ? p->u : p->manual_output;
    p->u = wanted < p->lower ? p->lower : wanted > p->upper ? p->upper : wanted;

    const double excess = p->u - wanted;
    if (p->manual) {
        p->integral = p->u - direct;
    } else if (is_reset) {
        p->integral += increment;
    } else if (!(p->clamps && excess && increment * excess <= 0)) {
        p->integral += increment + excess * p->unwinding;
    }
    p->wanted = p->manual || !is_reset ? p->u : wanted;
    return p->u;
}
