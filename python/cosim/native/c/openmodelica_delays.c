/* Compiled into an FMU of OpenModelica in place of its delay.c, to give each delay the ports that
 * fmi/delays.py describes. Calls come one at a time, so a static variable can carry a question. */
#define storeDelayedExpression own_store
#define delayImpl own_delay
#include "simulation/solver/delay.c"
#undef storeDelayedExpression
#undef delayImpl

#include <math.h>

#include "fmi2Functions.h"
#include "simulation/solver/solver_main.h"

#include "fmi-export/fmu2_model_interface.h"

#define FIRST_PORT (1u << 30)
/* A history that begins at this time is the result that its delay is held at. */
#define HELD INFINITY

/* Older releases pass the present time too. */
#ifdef COSIM_PASSES_NOW
#define NOW(...) __VA_ARGS__ now,
#else
#define NOW(...)
#endif

enum { RESULT, PAST, ARGUMENT, TIME, PORTS };

static struct {
    const fmi2ValueReference *references;
    size_t count;
    fmi2Real *values;
} asked;

static const TIME_AND_VALUE *oldest(DATA *data, int index) {
    RINGBUFFER *history = data->simulationInfo->delayStructure[index];
    return ringBufferLength(history) ? getRingData(history, 0) : NULL;
}

void storeDelayedExpression(DATA *data, threadData_t *thread, int index, double argument,
                            double time, double longest) {
    const TIME_AND_VALUE *first = oldest(data, index);
    const double past = first ? first->value : argument;
    const double ports[PORTS] = {past, past, argument, time};
    for (size_t i = 0; i < asked.count; i++) {
        const fmi2ValueReference port = asked.references[i] - FIRST_PORT - PORTS * (unsigned)index;
        if (port < PORTS) asked.values[i] = ports[port];
    }
    if (!first || first->t != HELD) own_store(data, thread, index, argument, time, longest);
}

double delayImpl(DATA *data, threadData_t *thread, int index, double argument,
                 NOW(double) double time, double longest) {
    const TIME_AND_VALUE *first = oldest(data, index);
    const int at_start = data->localData[0]->timeValue <= data->simulationInfo->startTime;
    /* At the start time, the original gives the argument whatever the history. */
    if (first && !data->simulationInfo->initial && (first->t == HELD || at_start))
        return first->value;
    return own_delay(data, thread, index, argument, NOW() time, longest);
}

FMI2_Export fmi2Status cosim_fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                         fmi2Real values[]) {
    ModelInstance *instance = c;
    size_t own = 0;
    while (own < n && vr[own] < FIRST_PORT) own++;
    /* Ports come last, and are answered while the model is brought up to date. */
    asked.references = vr + own, asked.count = n - own, asked.values = values + own;
    for (size_t i = own; i < n; i++) values[i] = NAN;
    instance->_need_update |= own < n;
    const fmi2Status status = fmi2GetReal(c, vr, own, values);
    asked.count = 0;
    return status;
}

FMI2_Export fmi2Status cosim_fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                         const fmi2Real values[]) {
    DATA *data = ((ModelInstance *)c)->fmuData;
    size_t own = n;
    for (; own && vr[own - 1] >= FIRST_PORT; own--) {
        const unsigned index = (vr[own - 1] - FIRST_PORT) / PORTS;
        const unsigned port = (vr[own - 1] - FIRST_PORT) % PORTS;
        if (index >= data->modelData->nDelayExpressions || port > PAST) return fmi2Error;
        RINGBUFFER *history = data->simulationInfo->delayStructure[index];
        TIME_AND_VALUE only = {port == PAST ? data->localData[0]->timeValue : HELD, values[own - 1]};
        if (ringBufferLength(history)) removeLastRingData(history, ringBufferLength(history));
        appendRingData(history, &only);
    }
    return fmi2SetReal(c, vr, own, values);
}
