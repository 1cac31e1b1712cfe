/* The state of a PID, which native/kernel.py mirrors. */
#ifndef COSIM_PID_H
#define COSIM_PID_H

#include <stddef.h>

#include "common.h"

typedef struct {
    double setpoint, measurement, feedforward, manual, manual_output, blocked, external_reset;
    double dt, sign, kp, ki, kd, tf, b, c, bias, lower, upper, present;
    double unwinding; /* at a limit, the integral moves by this share unless it is clamped */
    double following; /* and by this share towards an external reset, unless that is NaN */
    double integral, derivative, last_signal, u, wanted;
    int clamps, started;
} Pid;

/* Takes the first n of the inputs from these slots; the others keep their values. */
SHARED double pid_step(Pid *p, const double *values, const int *slots, size_t n);

#endif
