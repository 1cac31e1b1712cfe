/* The law of cosim.control.PID, which spares the commonest block its call into Python.
 * It does the same arithmetic in the same order as control/pid.py, and a test holds them equal. */
#include <math.h>

/* PID._kernel_pid lists these, in this order. */
typedef struct {
    double setpoint, measurement, feedforward, manual, manual_output, blocked;
    double dt, sign, kp, ki, kd, tf, b, c, bias, lower, upper, present;
    double clamps, unwinding; /* at a limit: hold the integral, or move it by this share */
    double started, integral, derivative, last_signal, u;
} Pid;

static double pid_step(Pid *p) {
    if (!p->started) {
        p->started = 1;
        p->integral = p->sign * p->kp * (1 - p->b) * p->measurement;
        p->last_signal = p->sign * (p->c - 1) * p->measurement;
        p->u = p->bias + p->feedforward;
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
    } else if (!(p->clamps && excess && increment * excess <= 0)) {
        p->integral += increment + excess * p->unwinding;
    }
    return p->u;
}
