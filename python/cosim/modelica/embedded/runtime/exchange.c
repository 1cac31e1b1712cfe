/* FMI: Model Exchange. */
#include "parts.h"

static int is_exchanging(const Instance *m) {
    return m->now.mode == EVENT_MODE || m->now.mode == CONTINUOUS;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, is_exchanging(m));
    m->now.mode = EVENT_MODE;
    const int failed = open_event(m);
    m->now.fresh = 0;
    return failed ? log_fault(m, fmi2Error) : fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    Instance *m = c;
    REQUIRE(m, m->now.mode == EVENT_MODE && info);
    if (open_event(m) || run_event(m)) return log_fault(m, fmi2Error);
    *info = (fmi2EventInfo){
        .terminateSimulation = m->now.terminated,
        .valuesOfContinuousStatesChanged = m->now.reinitialized,
        .nextEventTimeDefined = isfinite(m->now.next_event) != 0,
        .nextEventTime = isfinite(m->now.next_event) ? m->now.next_event : 0,
    };
    m->now.reinitialized = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, is_exchanging(m));
    if (m->now.event_open && run_event(m)) return log_fault(m, fmi2Error);
    m->now.mode = CONTINUOUS;
    return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean no_rollback,
                                       fmi2Boolean *enter_event_mode, fmi2Boolean *terminate) {
    Instance *m = c;
    (void)no_rollback;
    REQUIRE(m, m->now.mode == CONTINUOUS && enter_event_mode && terminate);
    note_step(m, m->v[SLOT_TIME]);
    *enter_event_mode = *terminate = fmi2False;
    if (record_history(m) || (MODEL.n_crossings && evaluate(m, STAGE_CROSSINGS)) ||
        (MODEL.n_tracks && accept_point(m)))
        return log_fault(m, fmi2Error);
    /* An importer misses a crossing if it moves an input between its steps. */
    for (int i = 0; i < MODEL.n_crossings; i++)
        *enter_event_mode |=
            crossing_value(m, &MODEL.crossings[i]) != m->v[MODEL.crossings[i].held];
    return fmi2OK;
}

fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time) {
    Instance *m = c;
    REQUIRE(m, !m->ode && isfinite(time));
    if (is_starting(m) && time != m->now.start_time) {
        m->now.start_time = time;
        m->now.initialized = 0;
    }
    move_to(m, time, m->v + SLOT_STATES);
    return fmi2OK;
}

fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) {
    Instance *m = c;
    REQUIRE(m, is_exchanging(m) && n == (size_t)MODEL.n_states);
    if (m->now.mode == EVENT_MODE) {
        if (open_event(m)) return log_fault(m, fmi2Error);
        m->now.disturbed = 1;
    }
    move_to(m, m->v[SLOT_TIME], x);
    return fmi2OK;
}

static int is_unready(Instance *m) { return is_starting(m) ? initialize(m) : catch_up(m); }

/* fmi2Discard tells the solver to try a shorter step. */
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real derivatives[], size_t n) {
    Instance *m = c;
    REQUIRE(m, n == (size_t)MODEL.n_states);
    if (is_unready(m) || evaluate(m, STAGE_DERIVATIVES)) return log_fault(m, fmi2Discard);
    for (size_t i = 0; i < n; i++) derivatives[i] = m->v[(size_t)SLOT_DERIVATIVES + i];
    return fmi2OK;
}

fmi2Status fmi2GetEventIndicators(fmi2Component c, fmi2Real indicators[], size_t n) {
    Instance *m = c;
    REQUIRE(m, n == (size_t)MODEL.n_indicators);
    return is_unready(m) || get_indicators(m, indicators) ? log_fault(m, fmi2Discard) : fmi2OK;
}

fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    Instance *m = c;
    REQUIRE(m, n == (size_t)MODEL.n_states);
    if (is_starting(m) && initialize(m)) return log_fault(m, fmi2Error);
    for (size_t i = 0; i < n; i++) x[i] = m->v[SLOT_STATES + i];
    return fmi2OK;
}

fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real nominals[], size_t n) {
    Instance *m = c;
    REQUIRE(m, n == (size_t)MODEL.n_states);
    if (is_starting(m)) choose_nominals(m);
    for (size_t i = 0; i < n; i++) nominals[i] = m->nominals[i];
    return fmi2OK;
}
