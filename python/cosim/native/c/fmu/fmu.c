/* FMI 2.0 Model Exchange and Co-Simulation around a generated model.c. Compile those two files:
 * this one includes the other parts, each of which builds on those above it. */
#include "ode.c"

#include "lifecycle.h"

#include "access.h"
#include "cosimulation.h"
#include "exchange.h"
#include "snapshots.h"
