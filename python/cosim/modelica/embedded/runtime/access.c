/* FMI: getting and setting variables, and directional derivatives. */
#include "parts.h"

const Entry *find(Instance *m, fmi2ValueReference reference, Type type) {
    if (reference < (unsigned)MODEL.n_entries && MODEL.entries[reference].type == (int)type)
        return &MODEL.entries[reference];
    log_message(m, fmi2Error, "no variable of this type has the value reference %u", reference);
    return NULL;
}

static int is_state(const Entry *entry) {
    return entry->slot >= SLOT_STATES && entry->slot < SLOT_DERIVATIVES;
}

/* Brings an open event as far as values can be read. Returns 1 on failure. */
int catch_up(Instance *m) {
    if (!m->now.event_open) return 0;
    if (m->now.mode == STEPPING && finish_event(m)) {
        m->now.mode = ENDED;
        return 1;
    }
    return m->now.mode == EVENT_MODE && !m->now.fresh && settle(m, NULL);
}

/* While inputs are still provisional, what cannot be computed yet does not spoil the rest. */
COLD int read_at_start(Instance *m, const Entry *entry) {
    const int unsolved = initialize(m);
    if (unsolved && !isfinite(m->v[entry->slot])) return 1;
    compute(m, entry->stage);
    return !isfinite(m->v[entry->slot]) && blame(m, entry->stage);
}

INLINE int make_readable(Instance *m, const Entry *entry) {
    if (entry->role > INPUT) {
        if (entry->role == DERIVED_PARAMETER) refresh_parameters(m);
        return isnan(m->v[entry->slot]) && fail(m, "a parameter is not a number", entry->name);
    }
    if (is_starting(m)) return read_at_start(m, entry);
    if (catch_up(m)) return 1;
    if (!compute(m, entry->stage) && isfinite(m->v[entry->slot])) return 0;
    if (m->now.mode == CONTINUOUS && !evaluate_across_event(m, entry->stage))
        compute(m, entry->stage);
    return (m->faulty || !isfinite(m->v[entry->slot])) && blame(m, entry->stage);
}

INLINE int get(Instance *m, fmi2ValueReference reference, Type type, double *value) {
    const Entry *entry = find(m, reference, type);
    if (!entry) return 0;
    if (make_readable(m, entry)) return !log_fault(m, fmi2Error);
    *value = entry->sign * m->v[entry->slot] + 0.0; /* which turns -0 into 0 */
    return 1;
}

COLD int set_at_start(Instance *m, const Entry *entry, double value) {
    const int is_parameter = entry->role == TUNABLE_PARAMETER || entry->role == FIXED_PARAMETER;
    if (!is_parameter && !entry->start)
        return !log_message(m, fmi2Error, "%s is calculated, and cannot be set", entry->name);
    m->v[is_parameter ? entry->slot : entry->start] = value;
    m->now.initialized = m->now.parameters_fresh = 0;
    return 1;
}

INLINE int set(Instance *m, fmi2ValueReference reference, Type type, double value) {
    const Entry *entry = find(m, reference, type);
    if (!entry) return 0;
    if (isnan(value)) return !log_message(m, fmi2Error, "%s cannot be set to NaN", entry->name);
    if (is_starting(m)) return set_at_start(m, entry, value);
    if (entry->role == DELAY_RESULT || entry->role == DELAY_PAST)
        return !set_delay(m, entry, value) || !log_fault(m, fmi2Error);
    const int is_parameter = entry->role == TUNABLE_PARAMETER;
    if (entry->role != INPUT && !is_parameter && (m->ode || !is_state(entry)))
        return !log_message(m, fmi2Error, "%s cannot be set after initialisation", entry->name);
    if (m->v[entry->slot] == entry->sign * value) return 1;
    const int is_unwatched = entry->role == INPUT && MODEL.events_ignore_inputs;
    if (m->now.mode != CONTINUOUS && !is_unwatched && (MODEL.has_events || is_parameter)) {
        if (open_event(m)) return !log_fault(m, fmi2Error);
        m->now.disturbed = 1;
    }
    m->v[entry->slot] = entry->sign * value;
    m->now.fresh = 0;
    m->now.parameters_fresh &= !is_parameter;
    if (m->ode && is_unwatched) ode_forget_slope(m->ode);
    else if (m->ode) ode_restart(m->ode);
    return 1;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                       fmi2Real values[]) {
    if (!c) return fmi2Error;
    for (size_t i = 0; i < n; i++)
        if (!get(c, vr[i], TYPE_REAL, &values[i])) return fmi2Error;
    return fmi2OK;
}

static fmi2Status get_whole(Instance *m, const fmi2ValueReference vr[], size_t n, Type type,
                            int values[]) {
    if (!m) return fmi2Error;
    for (size_t i = 0; i < n; i++) {
        double value = 0;
        if (!get(m, vr[i], type, &value)) return fmi2Error;
        if (fabs(value) > 2147483647)
            return log_message(m, fmi2Error, "%s is too large for an Integer",
                               MODEL.entries[vr[i]].name);
        values[i] = (int)value;
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          fmi2Integer values[]) {
    return get_whole(c, vr, n, TYPE_INTEGER, values);
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          fmi2Boolean values[]) {
    return get_whole(c, vr, n, TYPE_BOOLEAN, values);
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                       const fmi2Real values[]) {
    if (!c) return fmi2Error;
    for (size_t i = 0; i < n; i++)
        if (!set(c, vr[i], TYPE_REAL, values[i])) return fmi2Error;
    return fmi2OK;
}

static fmi2Status set_whole(Instance *m, const fmi2ValueReference vr[], size_t n, Type type,
                            const int values[]) {
    if (!m) return fmi2Error;
    for (size_t i = 0; i < n; i++)
        if (!set(m, vr[i], type, type == TYPE_BOOLEAN ? values[i] != 0 : values[i]))
            return fmi2Error;
    return fmi2OK;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          const fmi2Integer values[]) {
    return set_whole(c, vr, n, TYPE_INTEGER, values);
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                          const fmi2Boolean values[]) {
    return set_whole(c, vr, n, TYPE_BOOLEAN, values);
}

/* There are no String variables. */
fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                         fmi2String values[]) {
    (void)vr, (void)values;
    REQUIRE((Instance *)c, n == 0);
    return fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference vr[], size_t n,
                         const fmi2String values[]) {
    (void)values;
    return fmi2GetString(c, vr, n, NULL);
}

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t n_unknowns, const fmi2ValueReference knowns[],
                                        size_t n_knowns, const fmi2Real seeds[],
                                        fmi2Real changes[]) {
    Instance *m = c;
    REQUIRE(m, !is_starting(m) || !MODEL.starts_follow_inputs);
    double *d = m->changes;
    int stage = 0;
    for (size_t i = 0; i < n_unknowns; i++) {
        double value;
        if (!get(m, unknowns[i], TYPE_REAL, &value)) return fmi2Error;
        if (MODEL.entries[unknowns[i]].stage > stage) stage = MODEL.entries[unknowns[i]].stage;
    }
    memset(d, 0, (size_t)SLOT_DISCRETE * sizeof(double));
    for (int i = 0; i < MODEL.n_delays; i++) d[MODEL.delays[i].delayed] = 0;
    for (size_t i = 0; i < n_knowns; i++) {
        const Entry *entry = find(m, knowns[i], TYPE_REAL);
        if (!entry) return fmi2Error;
        if (entry->role != INPUT && entry->role != DELAY_RESULT && !is_state(entry))
            return log_message(m, fmi2Error, "%s is neither a state nor an input", entry->name);
        d[entry->slot] += entry->sign * seeds[i];
    }
    for (int i = 0; i < stage; i++) MODEL.tangents[i](m, m->v, d, NULL);
    for (size_t i = 0; i < n_unknowns; i++) {
        const Entry *entry = &MODEL.entries[unknowns[i]];
        changes[i] = entry->sign * d[entry->slot];
        if (!isfinite(changes[i]))
            return log_message(m, fmi2Error, "%s has no finite slope at this point", entry->name);
    }
    return fmi2OK;
}
