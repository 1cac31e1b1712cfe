/* FMI 2.0 Model Exchange and Co-Simulation around a generated model.c. Compile that, ode.c and
 * this file, which includes the other parts. Each builds on those above it. */
#include "lifecycle.h"

#include "access.h"
#include "cosimulation.h"
#include "exchange.h"
#include "snapshots.h"
