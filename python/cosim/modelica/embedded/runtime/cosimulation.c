/* FMI: Co-Simulation, on the solver of ode.h. */
#include "parts.h"

/* Returns whether they are all finite. */
INLINE int take_rates(const Instance *m, double *dx) {
    const double *rates = m->v + SLOT_DERIVATIVES;
    double zero = 0;
    for (int i = 0; i < MODEL.n_states; i++) zero += 0 * (dx[i] = rates[i]);
    return zero == 0;
}

static int solver_derivatives(void *context, double t, const double *x, double *dx) {
    Instance *m = context;
    move_to(m, t, x);
    if (!compute(m, STAGE_DERIVATIVES) && take_rates(m, dx)) return 0;
    return evaluate_across_event(m, STAGE_DERIVATIVES) || !take_rates(m, dx);
}

static int solver_indicators(void *context, double t, const double *x, double *z) {
    if (glance_at_indicators(context, t, x, z)) return 0;
    move_to(context, t, x);
    return get_indicators(context, z);
}

static OdeStatus solver_accepted(void *context, double t, const double *x) {
    Instance *m = context;
    note_step(m, t);
    if (MODEL.n_tracks) {
        move_to(m, t, x);
        if (accept_point(m)) return ODE_MODEL_FAILED;
    }
    if (m->now.has_small_states) pass_nominals(m);
    if (!N_HISTORIES) return ODE_OK;
    move_to(m, t, x);
    if (record_history(m)) return ODE_MODEL_FAILED;
    /* The history may now need its next point sooner than planned. */
    const double planned = m->now.next_event;
    if (!is_due(m, planned)) schedule(m);
    return m->now.next_event < planned ? ODE_EVENT : ODE_OK;
}

static void solver_changes(void *context, const double *seeds, double *changes) {
    Instance *m = context;
    const size_t bytes = (size_t)MODEL.n_states * sizeof(double);
    double *d = memset(m->changes, 0, (size_t)SLOT_DISCRETE * sizeof(double));
    for (int i = 0; i < MODEL.n_delays; i++) d[MODEL.delays[i].delayed] = 0;
    memcpy(d + SLOT_STATES, seeds, bytes);
    for (int i = MODEL.n_states; i < MODEL.pattern.n; i++)
        d[MODEL.auxiliaries[i - MODEL.n_states]] = seeds[i];
    MODEL.tangents[0](m, m->v, d, changes);
    memcpy(changes, d + SLOT_DERIVATIVES, bytes);
}

static OdeStructure structure_of_model(void) {
    return (OdeStructure){MODEL.pattern, MODEL.auxiliaries ? solver_changes : NULL, MODEL.operations};
}

/* Beyond FMI, for cosim's kernel in Model Exchange: `changes` takes the instance as its context. */
FMI2_Export void cosim_structure_v1(OdeStructure *structure) { *structure = structure_of_model(); }

Ode *new_solver(Instance *m) {
    OdeModel model = {.n_states = (size_t)MODEL.n_states, .n_indicators = (size_t)MODEL.n_indicators,
                      .context = m, .derivatives = solver_derivatives,
                      .indicators = solver_indicators, .accepted = solver_accepted};
    model.structure = structure_of_model();
    return ode_new(&model);
}

/* Returns 1 on failure. */
static int integrate(Instance *m, double end, double step) {
    double t = m->v[SLOT_TIME];
    m->ode->ends_follow_steps = MODEL.n_delays > 0;
    for (;;) {
        if (finish_event(m)) return 1;
        /* A time event that misses the end only by rounding belongs to this step. */
        const double next = m->now.next_event, slack = rounding(end);
        const int timed = next <= end + slack + 1e-9 * step;
        if (m->now.terminated || (!timed && t >= end)) return 0;
        const OdeStatus status =
            ode_advance(m->ode, &t, timed && fabs(next - end) > slack ? next : end);
        move_to(m, t, m->ode->x);
        if (status == ODE_MODEL_FAILED) return 1;
        if (status > ODE_EVENT)
            return fail(m, ode_explain(status), status == ODE_CHATTERING ? last_switched(m) : NULL);
        if ((status == ODE_EVENT || (timed && t >= next - slack)) && open_event(m)) return 1;
    }
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean no_rollback) {
    Instance *m = c;
    (void)no_rollback;
    REQUIRE(m, m->now.mode == STEPPING && step >= 0 && step < INFINITY);
    if (m->now.terminated) return fmi2Discard;
    if (!(fabs(time - m->v[SLOT_TIME]) <= 1e-3 * step + 1e-9 * fabs(time)))
        return log_message(m, fmi2Error, "the step starts at %.17g, but the FMU is at %.17g", time,
                           m->v[SLOT_TIME]);
    if (time + step - m->v[SLOT_STOP] > 1e-6 * step + 1e-9 * fabs(time))
        return log_message(m, fmi2Error, "the step ends at %.17g, after the stop time, %.17g",
                           time + step, m->v[SLOT_STOP]);
    const size_t input_bytes = (size_t)MODEL.n_inputs * sizeof(double);
    if (m->now.ramping) {
        memcpy(m->ramp_starts, m->v + SLOT_INPUTS, input_bytes);
        m->ramp_time = m->v[SLOT_TIME];
    }
    const int failed = integrate(m, time + step, step);
    if (m->now.ramping) { /* a slope holds for one step */
        memset(m->slopes, 0, input_bytes);
        m->now.ramping = 0;
        if (N_HISTORIES && !failed) m->now.disturbed = !open_event(m);
    }
    if (failed) return end_with_fault(m);
    return m->now.terminated ? fmi2Discard : fmi2OK;
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    Instance *m = c;
    REQUIRE(m, m->ode);
    for (size_t i = 0; i < n; i++) {
        const Entry *entry = find(m, vr[i], TYPE_REAL);
        if (!entry) return fmi2Error;
        if (entry->role != INPUT || orders[i] != 1 || !isfinite(values[i]))
            return log_message(m, fmi2Error,
                               "%s: only a finite first derivative of an input can be set",
                               entry->name);
        m->slopes[entry->slot - SLOT_INPUTS] = values[i];
        if (values[i] == 0) continue;
        if (N_HISTORIES && !is_starting(m)) {
            if (open_event(m)) return log_fault(m, fmi2Error);
            m->now.disturbed = 1;
        }
        m->now.ramping = m->now.has_ramped = 1;
    }
    return fmi2OK;
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    (void)vr, (void)orders, (void)values;
    REQUIRE((Instance *)c, n == 0);
    return fmi2OK;
}

/* Steps are never asynchronous, so there is none to cancel or to ask about. */
fmi2Status fmi2CancelStep(fmi2Component c) {
    (void)c;
    return fmi2Error;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    (void)c, (void)kind, (void)value;
    return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    (void)value;
    return fmi2GetStatus(c, kind, NULL);
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    (void)value;
    return fmi2GetStatus(c, kind, NULL);
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    const Instance *m = c;
    if (!m || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = m->v[SLOT_TIME];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    const Instance *m = c;
    if (!m || kind != fmi2Terminated) return fmi2Discard;
    *value = m->now.terminated;
    return fmi2OK;
}
