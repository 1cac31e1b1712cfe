/* A small FMU for every FMI flavour, with faults on demand. FMI_VERSION is 1, 2 or 3.
 *
 *   der(x) = -k x + u,  x(0) = x0        direct = gain u        ticks counts multiples of 0.25 s
 *   x drops to 0 on reaching `ceiling`   crossings counts that  marked is set once x > `mark`
 *
 * Co-Simulation is exact for a held u, and has events only in event mode. From `fault_time` on,
 * `fault` strikes. Each tick of `timer` or `trigger` adds `term` to `sum`, and every second tick of
 * `timer` rings `alarm`. The intervals of `timer` are 0.1 s, 0.2 s and so on, if it is asked.
 *
 * The referee judges every call. A breach is logged, and is an error. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "referee.h"

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API
#endif

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { NONE, SEGFAULT, ABORT, HANG, EXIT, NOT_A_NUMBER, FAIL, FATAL_FAIL, TERMINATE, REFUSE_LONG,
       STOP_SHORT, WARN, COMPLAIN, NO_GET_AFTER_SET, HIDE_INPUT, STALE, EULER, STAIRS, OWN_STOP };
enum { U, X, DER_X, DIRECT, K, X0, GAIN, TWICE_K, FAULT, FAULT_TIME, CEILING, MARK, TICKS,
       CROSSINGS, MARKED, TIME, INDICATOR, N_REALS, ARRAY_IN = 20, ARRAY_OUT, SIZE,
       TIMER = 30, TRIGGER, ALARM, TERM, SUM, EVALUATIONS = 40, STEPS };
#define LONGEST_STEP 0.03
#define STAIR 0.01

typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
typedef void (*Logger3)(void *, int, const char *, const char *);

typedef struct {
    double r[N_REALS], array[8], term, sum, evaluations, steps;
    uint64_t size;
    unsigned char echo[12][8]; /* one value of each type, which its output repeats */
    char text[64], bytes[64];
    size_t n_bytes;
    bool initializing, terminated, active[2], interval_is_new;
    int timer_ticks;
    Referee referee;
} State;

typedef struct {
    State now;
    char name[64];
    Logger log;
    Logger3 log3;
} Probe;

#define R (p->now.r)
#define REFEREE (&p->now.referee)
#define JUDGE(verdict)                                  \
    do {                                                \
        const char *rule = (verdict);                   \
        if (rule) return breach(p, __func__, rule);     \
    } while (0)
#define ALLOW(modes, next) JUDGE(judge_mode(REFEREE, modes, next))

static int say(Probe *p, int status, const char *text) {
    if (p->log3) p->log3(NULL, status, "log", text);
    else p->log(p, p->name, status, "log", "%s", text);
    return status;
}

static int answer(Probe *p, int status, const char *text) {
    return note_status(REFEREE, say(p, status, text));
}

static int breach(Probe *p, const char *function, const char *rule) {
    char text[200];
    snprintf(text, sizeof text, "breach in %s: %s", function, rule);
    return answer(p, ERROR, text);
}

#ifdef SINGLE_INSTANCE
static int live_instances;
#endif

static void set_defaults(Probe *p) {
    p->now = (State){.size = 3, .initializing = true, .interval_is_new = true, .referee = *REFEREE};
    R[U] = R[K] = R[GAIN] = p->now.term = 1;
    R[CEILING] = R[MARK] = 1e30;
}

static Probe *create(const char *name, const char *token, Logger log, Logger3 log3,
                     bool co_simulation, bool events, bool early) {
#ifdef SINGLE_INSTANCE
    if (live_instances) return NULL;
    live_instances++;
#endif
    Probe *p = calloc(1, sizeof *p);
    strncpy(p->name, name, sizeof p->name - 1);
    p->log = log;
    p->log3 = log3;
    set_defaults(p);
    const char *rule = judge_instantiation(REFEREE, FMI_VERSION, token, co_simulation, events, early);
    if (rule) breach(p, __func__, rule);
    return p;
}

static void destroy(Probe *p) {
#ifdef SINGLE_INSTANCE
    live_instances--;
#endif
    const char *rule = judge_mode(REFEREE, ALIVE, 0);
    if (rule) breach(p, __func__, rule);
    free(p);
}

static void update(Probe *p) {
    if (p->now.initializing) R[X] = R[X0];
    R[DER_X] = R[U] - R[K] * R[X];
    if (R[FAULT] != STALE || REFEREE->mode != STEP_MODE) R[DIRECT] = R[GAIN] * R[U];
    R[TWICE_K] = 2 * R[K];
    R[INDICATOR] = R[X] - R[CEILING];
}

static int strike(Probe *p, double t) {
    if (t < R[FAULT_TIME]) return OK;
    switch ((int)R[FAULT]) {
    case SEGFAULT: *(volatile int *)(uintptr_t)R[CROSSINGS] = 1; return ERROR;
    case ABORT: abort();
    case HANG: for (volatile int forever = 1; forever;) continue; return ERROR;
    case EXIT: exit(0);
    case NOT_A_NUMBER: R[X] = NAN; return OK;
    case FAIL: return answer(p, ERROR, "the pump is 100% broken");
    case FATAL_FAIL: return answer(p, FATAL, "nothing works");
    case WARN: return say(p, WARNING, "running hot");
    case COMPLAIN: say(p, ERROR, "the table is missing"); return OK;
    case OWN_STOP: return isinf(REFEREE->stop) ? answer(p, ERROR, "past its own end") : OK;
    default: return OK;
    }
}

/* Leaves the time reached in R[TIME]. */
static int step(Probe *p, double t, double h, bool no_return) {
    JUDGE(judge_step(REFEREE, t, h, no_return));
    JUDGE(fabs(t - R[TIME]) > 1e-9 * (1 + fabs(t)) ? "the step starts elsewhere" : NULL);
    const int fault = (int)R[FAULT];
    int status = strike(p, t);
    if (status > WARNING) return status;
    if (fault == REFUSE_LONG && h > LONGEST_STEP) return note_status(REFEREE, DISCARD);
    if (fault == STOP_SHORT && h > LONGEST_STEP * (1 + 1e-9)) h = LONGEST_STEP, status = DISCARD;
    if (fault == TERMINATE && t + h >= R[FAULT_TIME]) {
        h = R[FAULT_TIME] - t, status = DISCARD;
        p->now.terminated = true;
    }
    const double rest = R[U] / R[K];
    double moved = h;
    if (fault == STAIRS) moved = STAIR * (ceil((t + h) / STAIR - 1e-9) - ceil(t / STAIR - 1e-9));
    R[X] = rest + (R[X] - rest) * (fault == EULER ? 1 - R[K] * h : exp(-R[K] * moved));
    R[DIRECT] = R[GAIN] * R[U];
    R[TIME] = t + h;
    p->now.steps++;
    return note_status(REFEREE, status);
}

static const char *judge_tick(const Probe *p) {
    const bool ticking = p->now.active[0] || p->now.active[1];
    return ticking || p->now.initializing ? NULL : "a clocked variable outside a tick";
}

static double sum_so_far(const State *s) { return s->sum + (s->active[0] + s->active[1]) * s->term; }

#define JUDGE_GET JUDGE(judge_get(REFEREE, R[FAULT] == NO_GET_AFTER_SET))

static int get_reals(Probe *p, const unsigned *vr, size_t n, double *values) {
    JUDGE_GET;
    update(p);
    for (size_t i = 0; i < n; i++) {
        if (vr[i] == U && R[FAULT] == HIDE_INPUT) return answer(p, ERROR, "inputs cannot be read");
        if (vr[i] < N_REALS) *values++ = R[vr[i]];
        else if (vr[i] >= EVALUATIONS) *values++ = vr[i] == STEPS ? p->now.steps : p->now.evaluations;
        else if (vr[i] >= TERM) {
            JUDGE(judge_tick(p));
            *values++ = vr[i] == SUM ? sum_so_far(&p->now) : p->now.term;
        } else for (size_t j = 0; j < p->now.size; j++) *values++ = p->now.array[j] * (vr[i] == ARRAY_OUT ? j + 1 : 1);
    }
    return OK;
}

static Role role_of(unsigned vr) {
    if (vr == U || vr == ARRAY_IN) return CONTINUOUS_INPUT;
    if (vr == K || vr == GAIN) return TUNABLE;
    if (vr == X0 || (vr >= FAULT && vr <= MARK)) return FIXED;
    return vr == SIZE ? STRUCTURAL : vr == TERM || vr >= 100 ? DISCRETE_INPUT : COMPUTED;
}

static int set_reals(Probe *p, const unsigned *vr, size_t n, const double *values) {
    for (size_t i = 0; i < n; i++) {
        JUDGE(judge_set(REFEREE, role_of(vr[i])));
        /* Like some exporters, it accepts a value for x and then overwrites it. */
        if (vr[i] < N_REALS) R[vr[i]] = *values++;
        else if (vr[i] == TERM) {
            JUDGE(judge_tick(p));
            p->now.term = *values++;
        } else for (size_t j = 0; j < p->now.size; j++) p->now.array[j] = *values++;
    }
    return OK;
}

#if FMI_VERSION == 1
#define FMI(name) API int probe_fmi##name
#define COUNT
typedef char Boolean;
#elif FMI_VERSION == 2
#define FMI(name) API int fmi2##name
#define FMI_STATE(before, after) API int fmi2##before##FMUstate##after
#define COUNT
typedef int Boolean;
#else
#define FMI(name) API int fmi3##name
#define FMI_STATE(before, after) API int fmi3##before##FMUState##after
#define COUNT , size_t count
typedef bool Boolean;
#endif

#define ECHO(name, type, index)                                                      \
    FMI(Get##name)(Probe *p, const unsigned *vr, size_t n, type *v COUNT) {          \
        JUDGE_GET;                                                                   \
        for (size_t i = 0; i < n; i++) memcpy(v + i, p->now.echo[index], sizeof *v); \
        return OK;                                                                   \
    }                                                                                \
    FMI(Set##name)(Probe *p, const unsigned *vr, size_t n, const type *v COUNT) {    \
        JUDGE(judge_set(REFEREE, role_of(vr[0])));                                   \
        if (vr[0] == SIZE) memcpy(&p->now.size, v, sizeof *v);                       \
        else memcpy(p->now.echo[index], v, sizeof *v);                               \
        return OK;                                                                   \
    }

ECHO(Boolean, Boolean, 0)
FMI(GetString)(Probe *p, const unsigned *vr, size_t n, const char **v COUNT) {
    JUDGE_GET;
    for (size_t i = 0; i < n; i++) v[i] = p->now.text;
    return OK;
}
FMI(SetString)(Probe *p, const unsigned *vr, size_t n, const char **v COUNT) {
    JUDGE(judge_set(REFEREE, DISCRETE_INPUT));
    strncpy(p->now.text, v[0], sizeof p->now.text - 1);
    return OK;
}

#if FMI_VERSION < 3
ECHO(Integer, int, 1)
FMI(GetReal)(Probe *p, const unsigned *vr, size_t n, double *v) { return get_reals(p, vr, n, v); }
FMI(SetReal)(Probe *p, const unsigned *vr, size_t n, const double *v) { return set_reals(p, vr, n, v); }
FMI(DoStep)(Probe *p, double t, double h, Boolean flag) { return step(p, t, h, flag); }
FMI(GetRealStatus)(Probe *p, int kind, double *value) {
    ALLOW(STEP_MODE | STEP_FAILED | TERMINATED, 0);
    *value = R[TIME];
    return OK;
}
FMI(GetBooleanStatus)(Probe *p, int kind, Boolean *value) {
    ALLOW(STEP_MODE | STEP_FAILED | TERMINATED, 0);
    *value = p->now.terminated;
    return OK;
}
#endif

static int set_up(Probe *p, double start, bool has_stop, double stop) {
    JUDGE(judge_set_up(REFEREE, start, has_stop, stop));
    R[TIME] = start;
    return OK;
}

static int finish_initialization(Probe *p) {
    update(p);
    JUDGE(judge_end_of_initialization(REFEREE));
    p->now.initializing = false;
    return OK;
}

#if FMI_VERSION == 1
typedef struct { Logger log; void *allocate, *release, *finished; } Callbacks;
API Probe *probe_fmiInstantiateSlave(const char *name, const char *guid, const char *location,
                                     const char *mime, double timeout, Boolean visible,
                                     Boolean interactive, Callbacks callbacks, Boolean logging) {
    return create(name, guid, callbacks.log, NULL, true, false, false);
}
FMI(InitializeSlave)(Probe *p, double start, Boolean defined, double stop) {
    if (set_up(p, start, defined, stop)) return ERROR;
    JUDGE(judge_initialization(REFEREE));
    return finish_initialization(p);
}
FMI(TerminateSlave)(Probe *p) { ALLOW(STEP_MODE, TERMINATED); return OK; }
API void probe_fmiFreeSlaveInstance(Probe *p) { destroy(p); }
#else

FMI(ExitInitializationMode)(Probe *p) { return finish_initialization(p); }
FMI(Terminate)(Probe *p) { ALLOW(RUNNING | STEP_FAILED, TERMINATED); return OK; }
FMI(Reset)(Probe *p) {
    JUDGE(judge_reset(REFEREE));
    set_defaults(p);
    return OK;
}
FMI(EnterEventMode)(Probe *p) { JUDGE(judge_event(REFEREE, R[TIME])); return OK; }
FMI(EnterContinuousTimeMode)(Probe *p) { JUDGE(judge_end_of_event(REFEREE, CONTINUOUS)); return OK; }
FMI(SetTime)(Probe *p, double t) { JUDGE(judge_time(REFEREE, t)); R[TIME] = t; return OK; }
FMI(SetContinuousStates)(Probe *p, const double *x, size_t n) { ALLOW(CONTINUOUS, 0); R[X] = *x; return OK; }
FMI(GetContinuousStates)(Probe *p, double *x, size_t n) { ALLOW(READABLE, 0); *x = R[X]; return OK; }
FMI(GetNominalsOfContinuousStates)(Probe *p, double *x, size_t n) { ALLOW(READABLE, 0); *x = 1; return OK; }
FMI(GetEventIndicators)(Probe *p, double *z, size_t n) {
    ALLOW(READABLE, 0);
    update(p);
    *z = R[INDICATOR];
    return OK;
}
FMI(CompletedIntegratorStep)(Probe *p, Boolean flag, Boolean *event, Boolean *terminate) {
    JUDGE(judge_completed_step(REFEREE, R[TIME], flag));
    *event = REFEREE->owes_event = !R[MARKED] && R[X] > R[MARK];
    *terminate = false;
    p->now.steps++;
    return OK;
}

FMI_STATE(Get, )(Probe *p, State **state) {
    JUDGE(judge_rollback(REFEREE, INFINITY));
    if (!*state) *state = malloc(sizeof(State));
    **state = p->now;
    return OK;
}
FMI_STATE(Set, )(Probe *p, const State *state) {
    JUDGE(judge_rollback(REFEREE, state->r[TIME]));
    p->now = *state;
    return OK;
}
FMI_STATE(Free, )(Probe *p, State **state) { ALLOW(ALIVE, 0); free(*state); *state = NULL; return OK; }
FMI_STATE(Serialized, Size)(Probe *p, const State *state, size_t *size) {
    JUDGE(REFEREE->serializes ? NULL : "serialisation is not declared");
    *size = sizeof *state;
    return OK;
}
FMI_STATE(Serialize, )(Probe *p, const State *state, char *bytes, size_t size) {
    memcpy(bytes, state, sizeof *state);
    return OK;
}
#if FMI_VERSION == 2
FMI_STATE(DeSerialize, )(Probe *p, const char *bytes, size_t size, State **state) {
#else
FMI_STATE(Deserialize, )(Probe *p, const char *bytes, size_t size, State **state) {
#endif
    if (size != sizeof **state) return answer(p, ERROR, "this is no state of the probe");
    memcpy(*state = malloc(size), bytes, size);
    return OK;
}

static int derivative(Probe *p, double *dx) {
    ALLOW(READABLE, 0);
    const int status = strike(p, R[TIME]);
    update(p);
    *dx = R[DER_X];
    p->now.evaluations++;
    return status;
}

static int handle_event(Probe *p, Boolean *terminate, double *next) {
    ALLOW(EVENT_MODE, 0);
    REFEREE->settled = true;
    if (R[X] > R[MARK]) R[MARKED] = 1;
    if (R[X] >= R[CEILING]) R[X] = 0, R[CROSSINGS]++;
    R[TICKS] = floor(R[TIME] / 0.25 + 1e-12);
    *next = (R[TICKS] + 1) * 0.25;
    *terminate = R[FAULT] == TERMINATE && R[TIME] >= R[FAULT_TIME];
    p->now.sum = sum_so_far(&p->now);
    p->now.timer_ticks += p->now.active[0];
    p->now.interval_is_new |= p->now.active[0];
    p->now.active[0] = p->now.active[1] = false;
    return OK;
}
#endif

#if FMI_VERSION == 2
API Probe *fmi2Instantiate(const char *name, int type, const char *guid, const char *location,
                           const Logger *callbacks, int visible, int logging) {
    return create(name, guid, *callbacks, NULL, type == 1, false, false);
}
API void fmi2FreeInstance(Probe *p) { destroy(p); }
FMI(SetupExperiment)(Probe *p, int a, double tolerance, double start, int has_stop, double stop) {
    return set_up(p, start, has_stop, stop);
}
FMI(EnterInitializationMode)(Probe *p) { JUDGE(judge_initialization(REFEREE)); return OK; }
FMI(GetDerivatives)(Probe *p, double *dx, size_t n) { return derivative(p, dx); }
typedef struct { int again, terminate, nominals, states, timed; double next; } EventInfo;
FMI(NewDiscreteStates)(Probe *p, EventInfo *info) {
    *info = (EventInfo){.states = 1, .timed = 1};
    return handle_event(p, &info->terminate, &info->next);
}
#endif

#if FMI_VERSION == 3
ECHO(Int8, int8_t, 2) ECHO(UInt8, uint8_t, 3) ECHO(Int16, int16_t, 4) ECHO(UInt16, uint16_t, 5)
ECHO(Int32, int32_t, 6) ECHO(UInt32, uint32_t, 7) ECHO(Int64, int64_t, 8)
ECHO(UInt64, uint64_t, 9) ECHO(Float32, float, 10)
FMI(GetBinary)(Probe *p, const unsigned *vr, size_t n, size_t *sizes, const char **v COUNT) {
    JUDGE_GET;
    for (size_t i = 0; i < n; i++) sizes[i] = p->now.n_bytes, v[i] = p->now.bytes;
    return OK;
}
FMI(SetBinary)(Probe *p, const unsigned *vr, size_t n, const size_t *sizes, const char **v COUNT) {
    JUDGE(judge_set(REFEREE, DISCRETE_INPUT));
    memcpy(p->now.bytes, v[0], p->now.n_bytes = sizes[0]);
    return OK;
}
FMI(GetFloat64)(Probe *p, const unsigned *vr, size_t n, double *v COUNT) { return get_reals(p, vr, n, v); }
FMI(SetFloat64)(Probe *p, const unsigned *vr, size_t n, const double *v COUNT) { return set_reals(p, vr, n, v); }
API Probe *fmi3InstantiateModelExchange(const char *name, const char *token, const char *path,
                                        bool visible, bool logging, void *environment, Logger3 log) {
    return create(name, token, NULL, log, false, false, false);
}
API Probe *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *path,
                                       bool visible, bool logging, bool events, bool early,
                                       const unsigned *required, size_t n, void *environment,
                                       Logger3 log, void *intermediate) {
    return create(name, token, NULL, log, true, events, early);
}
API void fmi3FreeInstance(Probe *p) { destroy(p); }
FMI(EnterConfigurationMode)(Probe *p) { ALLOW(INSTANTIATED, CONFIGURING); return OK; }
FMI(ExitConfigurationMode)(Probe *p) { ALLOW(CONFIGURING, INSTANTIATED); return OK; }
FMI(EnterInitializationMode)(Probe *p, bool a, double tolerance, double start, bool has_stop, double stop) {
    if (set_up(p, start, has_stop, stop)) return ERROR;
    JUDGE(judge_initialization(REFEREE));
    return OK;
}
FMI(EnterStepMode)(Probe *p) { JUDGE(judge_end_of_event(REFEREE, STEP_MODE)); return OK; }
FMI(GetContinuousStateDerivatives)(Probe *p, double *dx, size_t n) { return derivative(p, dx); }
FMI(UpdateDiscreteStates)(Probe *p, bool *again, bool *terminate, bool *nominals, bool *states,
                          bool *timed, double *next) {
    *again = *nominals = false;
    *states = *timed = true;
    return handle_event(p, terminate, next);
}
FMI(DoStep)(Probe *p, double t, double h, bool flag, bool *event, bool *terminate, bool *early,
            double *reached) {
    const double rest = R[U] / R[K];
    const double to_ceiling = rest > R[CEILING] ? log((rest - R[X]) / (rest - R[CEILING])) / R[K] : INFINITY;
    *event = REFEREE->uses_events && to_ceiling <= h;
    *early = *event && REFEREE->may_return_early;
    const int status = step(p, t, *early ? to_ceiling : h, flag);
    if (*early) R[X] = R[CEILING];
    REFEREE->owes_event = *event;
    *terminate = p->now.terminated;
    *reached = R[TIME];
    if (status != DISCARD || R[FAULT] == REFUSE_LONG) return status;
    JUDGE(*terminate || REFEREE->may_return_early ? NULL : "the test needs an early return");
    *early = true;
    return OK;
}

FMI(SetClock)(Probe *p, const unsigned *vr, size_t n, const bool *v) {
    ALLOW(EVENT_MODE, 0);
    REFEREE->settled = false;
    for (size_t i = 0; i < n; i++) p->now.active[vr[i] - TIMER] = v[i];
    return OK;
}
FMI(GetClock)(Probe *p, const unsigned *vr, size_t n, bool *v) {
    ALLOW(EVENT_MODE, 0);
    *v = p->now.active[0] && p->now.timer_ticks % 2;
    return OK;
}
FMI(GetIntervalDecimal)(Probe *p, const unsigned *vr, size_t n, double *interval, int *qualifier) {
    ALLOW(INITIALIZING | EVENT_MODE, 0);
    *interval = 0.1 * (p->now.timer_ticks + 1);
    *qualifier = p->now.interval_is_new ? 2 : 1;
    p->now.interval_is_new = false;
    return OK;
}
FMI(GetShiftDecimal)(Probe *p, const unsigned *vr, size_t n, double *shift) {
    ALLOW(INITIALIZING, 0);
    *shift = 0.05;
    return OK;
}
#endif
