/* FMI: creating, initialising, resetting and freeing an instance. */
#include "parts.h"

#define SMALL_STATE 1e-6
/* A size below this is taken for rounding, or for a start value that only avoids zero. */
#define NOISE_AT_START 5e-15

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

/* Only what a user must see is logged, so there is nothing to switch. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n,
                               const fmi2String categories[]) {
    (void)on, (void)n, (void)categories;
    return c ? fmi2OK : fmi2Error;
}

size_t values_size(void) {
    return (size_t)(MODEL.n_slots + MODEL.n_states + MODEL.n_inputs);
}

fmi2Status fmi2Reset(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, 1);
    if (MODEL.close_externals) MODEL.close_externals(m);
    memset(&m->now, 0, sizeof m->now);
    m->now.tolerance = smaller(MODEL.tolerance > 0 ? MODEL.tolerance : 1, ODE_DEFAULT_TOLERANCE);
    memset(m->v, 0, values_size() * sizeof(double));
    m->v[SLOT_STOP] = NEVER;
    for (int i = 0; i < MODEL.n_presets; i++) m->v[MODEL.presets[i].slot] = MODEL.presets[i].value;
    for (int i = 0; i < N_HISTORIES; i++) clear_history(&m->histories[i]);
    if (m->ode) ode_reset(m->ode);
    return fmi2OK;
}

void fmi2FreeInstance(fmi2Component c) {
    Instance *m = c;
    if (!m) return;
    if (MODEL.close_externals) MODEL.close_externals(m);
    for (int i = 0; m->histories && i < N_HISTORIES; i++) {
        free(m->histories[i].points.at);
        free(m->histories[i].breaks.at);
    }
    ode_free(m->ode);
    free(m->histories);
    free_large_loops(m);
    free(m->pivots);
    free(m->name);
    free(m->resources);
    free(m->v);
    free(m);
}

static char *copy_of(const char *text) {
    char *const copy = malloc(strlen(text) + 1);
    return copy ? strcpy(copy, text) : NULL;
}

COLD int allocate(Instance *m, fmi2Type type) {
    size_t largest_loop = 0, newton = 0;
    for (const Loop *loop = MODEL.loops; loop != MODEL.loops + MODEL.n_loops; loop++) {
        if ((size_t)loop->n > largest_loop) largest_loop = (size_t)loop->n;
        if (newton_size(loop) > newton) newton = newton_size(loop);
    }
    const size_t slots = (size_t)MODEL.n_slots, inputs = (size_t)MODEL.n_inputs;
    const size_t work = inputs + 3 * slots + (size_t)MODEL.n_states + newton;
    m->v = calloc(values_size() + work, sizeof(double));
    m->pivots = calloc(largest_loop + 1, sizeof(int));
    m->histories = calloc((size_t)N_HISTORIES + 1, sizeof(History));
    if (!m->v || !m->pivots || !m->histories || !m->name || !m->resources) return 0;
    if (!allocate_large_loops(m)) return 0;
    m->nominals = m->v + slots;
    m->slopes = m->nominals + MODEL.n_states;
    m->ramp_starts = m->slopes + inputs;
    m->changes = m->ramp_starts + inputs;
    m->seeds = m->changes + slots;
    m->backup = m->seeds + slots;
    m->new_states = m->backup + slots;
    m->newton = m->new_states + MODEL.n_states;
    return type != fmi2CoSimulation || (m->ode = new_solver(m)) != NULL;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    (void)visible, (void)logging;
    Instance *m = calloc(1, sizeof *m);
    if (!m) return NULL;
    if (callbacks) {
        m->logger = callbacks->logger;
        m->environment = callbacks->componentEnvironment;
    }
    m->name = copy_of(name ? name : "");
    m->resources = copy_of(resources ? resources : "");
    if (allocate(m, type)) {
        fmi2Reset(m);
        if (guid && !strcmp(guid, MODEL.guid)) return m;
        log_message(m, fmi2Error, "the GUID is not that of this binary, %s", MODEL.guid);
    }
    fmi2FreeInstance(m);
    return NULL;
}

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start, fmi2Boolean has_stop, fmi2Real stop) {
    Instance *m = c;
    REQUIRE(m, m->now.mode == INSTANTIATED && isfinite(start));
    if (has_tolerance && tolerance > 0) m->now.tolerance = tolerance;
    m->v[SLOT_TIME] = m->now.start_time = start;
    m->v[SLOT_STOP] = has_stop && stop < NEVER ? stop : NEVER;
    m->now.initialized = 0;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, m->now.mode == INSTANTIATED);
    m->now.mode = INITIALIZING;
    return fmi2OK;
}

fmi2Status end_with_fault(Instance *m) {
    m->now.mode = ENDED;
    return log_fault(m, fmi2Error);
}

/* In Co-Simulation, an event waits until its results are needed: more may be set before then. */
int finish_event(Instance *m) {
    if (!m->now.event_open) return 0;
    if (run_event(m)) return 1;
    memcpy(m->ode->x, m->v + SLOT_STATES, (size_t)MODEL.n_states * sizeof(double));
    ode_restart(m->ode);
    return 0;
}

/* With nothing large to cancel, no small derivative is mere rounding. */
static int is_all_small(const Instance *m) {
    for (int slot = SLOT_STATES; slot < SLOT_DISCRETE; slot++)
        if (fabs(m->v[slot]) >= SMALL_STATE) return 0;
    return !N_HISTORIES;
}

/* Importers make their absolute tolerances of these. Where the model gives none, 1 would leave a
 * small state, such as a concentration, unresolved. But noise takes for ever to resolve. */
void choose_nominals(Instance *m) {
    const int all_small = is_all_small(m);
    for (int i = 0; i < MODEL.n_states; i++) {
        const double start = fabs(m->v[SLOT_STATES + i]), given = MODEL.nominals[i];
        const double size = all_small ? larger(start, fabs(m->v[SLOT_DERIVATIVES + i])) : start;
        const int trusted = (all_small || MODEL.exact_starts[i]) && size > NOISE_AT_START;
        const double fallback = start > 0 ? larger(start, SMALL_STATE) : given < 0 ? -given : 1;
        m->nominals[i] = given > 0 ? given : smaller(trusted ? size : fallback, 1);
        m->now.has_small_states |= m->nominals[i] < SMALL_STATE && !(given > 0);
    }
}

/* The solver resolves states down to SMALL_STATE by itself. The nominal of a smaller one grows
 * with it. */
void pass_nominals(Instance *m) {
    for (int i = 0; i < MODEL.n_states; i++) {
        double *own = &m->nominals[i];
        const int given = MODEL.nominals[i] > 0;
        if (!given && *own < SMALL_STATE) *own = larger(*own, fabs(m->ode->x[i]));
        m->ode->nominal[i] = given || *own < SMALL_STATE ? *own : 1;
    }
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, m->now.mode == INITIALIZING);
    if (finish_initialization(m)) return end_with_fault(m);
    choose_nominals(m);
    m->now.mode = m->ode ? STEPPING : EVENT_MODE;
    if (!m->ode) return fmi2OK;
    m->ode->tolerance = m->now.tolerance;
    if (finish_event(m)) return end_with_fault(m);
    pass_nominals(m);
    return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c) {
    Instance *m = c;
    REQUIRE(m, 1);
    if (MODEL.has_terminal && !is_starting(m) && m->now.mode != ENDED) {
        /* If the run ends at no stop time that was announced, terminal() becomes true only now. */
        m->v[SLOT_STOP] = m->v[SLOT_TIME];
        m->now.fresh = 0;
        if (open_event(m) || run_event(m)) return end_with_fault(m);
    }
    m->now.mode = ENDED;
    return fmi2OK;
}
