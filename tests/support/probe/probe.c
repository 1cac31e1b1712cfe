/* A small FMU for every FMI flavour, with faults on demand. FMI_VERSION is 1, 2 or 3.
 *
 *   der(x) = -k x + u,  x(0) = x0        direct = gain u        ticks counts multiples of 0.25 s
 *   x drops to 0 on reaching `ceiling`   crossings counts that  marked is set once x > `mark`
 *
 * Co-Simulation is exact for a held u, and has no events. From `fault_time` on, `fault` strikes. */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define API __declspec(dllexport)
#else
#define API
#endif

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { NONE, SEGFAULT, ABORT, HANG, EXIT, NOT_A_NUMBER, FAIL, FATAL_FAIL, TERMINATE, REFUSE_LONG,
       STOP_SHORT, WARN };
enum { U, X, DER_X, DIRECT, K, X0, GAIN, TWICE_K, FAULT, FAULT_TIME, CEILING, MARK, TICKS,
       CROSSINGS, MARKED, TIME, INDICATOR, N_REALS, ARRAY_IN = 20, ARRAY_OUT, SIZE };
#define LONGEST_STEP 0.03

typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
typedef void (*Logger3)(void *, int, const char *, const char *);

typedef struct {
    double r[N_REALS], array[8];
    uint64_t size;
    unsigned char echo[12][8]; /* one value of each type, which its output repeats */
    char text[64], bytes[64];
    size_t n_bytes;
    bool initializing, terminated, in_event_mode;
    char name[64];
    Logger log;
    Logger3 log3;
} Probe;

static int say(Probe *p, int status, const char *text) {
    if (p->log3) p->log3(NULL, status, "log", text);
    else p->log(p, p->name, status, "log", "%s", text);
    return status;
}

static int live_instances;

static Probe *create(const char *name, Logger log, Logger3 log3) {
#ifdef SINGLE_INSTANCE
    if (live_instances) return NULL;
#endif
    Probe *p = calloc(1, sizeof *p);
    live_instances++;
    strncpy(p->name, name, sizeof p->name - 1);
    p->log = log;
    p->log3 = log3;
    p->r[U] = p->r[K] = p->r[GAIN] = 1;
    p->r[CEILING] = p->r[MARK] = 1e30;
    p->size = 3;
    p->initializing = true;
    return p;
}

static void destroy(Probe *p) {
    live_instances--;
    free(p);
}

static void update(Probe *p) {
    if (p->initializing) p->r[X] = p->r[X0];
    p->r[DER_X] = p->r[U] - p->r[K] * p->r[X];
    p->r[DIRECT] = p->r[GAIN] * p->r[U];
    p->r[TWICE_K] = 2 * p->r[K];
    p->r[INDICATOR] = p->r[X] - p->r[CEILING];
}

static int strike(Probe *p, double t) {
    if (t < p->r[FAULT_TIME]) return OK;
    switch ((int)p->r[FAULT]) {
    case SEGFAULT: *(volatile int *)(uintptr_t)p->r[CROSSINGS] = 1; return ERROR;
    case ABORT: abort();
    case HANG: for (volatile int forever = 1; forever;) continue; return ERROR;
    case EXIT: exit(0);
    case NOT_A_NUMBER: p->r[X] = NAN; return OK;
    case FAIL: return say(p, ERROR, "the pump is 100% broken");
    case FATAL_FAIL: return say(p, FATAL, "nothing works");
    case WARN: return say(p, WARNING, "running hot");
    default: return OK;
    }
}

/* Leaves the time reached in r[TIME]. */
static int step(Probe *p, double t, double h) {
    if (fabs(t - p->r[TIME]) > 1e-9 * (1 + fabs(t))) return say(p, ERROR, "the step starts elsewhere");
    const int fault = (int)p->r[FAULT];
    int status = strike(p, t);
    if (status > WARNING) return status;
    if (fault == REFUSE_LONG && h > LONGEST_STEP) return DISCARD;
    if (fault == STOP_SHORT && h > LONGEST_STEP) h = LONGEST_STEP, status = DISCARD;
    if (fault == TERMINATE && t + h >= p->r[FAULT_TIME]) {
        h = p->r[FAULT_TIME] - t, status = DISCARD;
        p->terminated = true;
    }
    const double rest = p->r[U] / p->r[K];
    p->r[X] = rest + (p->r[X] - rest) * exp(-p->r[K] * h);
    p->r[TIME] = t + h;
    return status;
}

static int get_reals(Probe *p, const unsigned *vr, size_t n, double *values) {
    update(p);
    for (size_t i = 0; i < n; i++) {
        if (vr[i] < N_REALS) *values++ = p->r[vr[i]];
        else for (size_t j = 0; j < p->size; j++) *values++ = p->array[j] * (vr[i] == ARRAY_OUT ? j + 1 : 1);
    }
    return OK;
}

static int set_reals(Probe *p, const unsigned *vr, size_t n, const double *values) {
    for (size_t i = 0; i < n; i++) {
        /* Like some exporters, it accepts a value for x and then overwrites it. */
        if (vr[i] < N_REALS) p->r[vr[i]] = *values++;
        else for (size_t j = 0; j < p->size; j++) p->array[j] = *values++;
    }
    return OK;
}

#if FMI_VERSION == 1
#define FMI(name) API int probe_fmi##name
#define COUNT
typedef char Boolean;
#elif FMI_VERSION == 2
#define FMI(name) API int fmi2##name
#define COUNT
typedef int Boolean;
#else
#define FMI(name) API int fmi3##name
#define COUNT , size_t count
typedef bool Boolean;
#endif

#define ECHO(name, type, index)                                              \
    FMI(Get##name)(Probe *p, const unsigned *vr, size_t n, type *v COUNT) {  \
        for (size_t i = 0; i < n; i++) memcpy(v + i, p->echo[index], sizeof *v); \
        return OK;                                                           \
    }                                                                        \
    FMI(Set##name)(Probe *p, const unsigned *vr, size_t n, const type *v COUNT) { \
        if (vr[0] == SIZE) memcpy(&p->size, v, sizeof *v);                   \
        else memcpy(p->echo[index], v, sizeof *v);                           \
        return OK;                                                           \
    }

ECHO(Boolean, Boolean, 0)
FMI(GetString)(Probe *p, const unsigned *vr, size_t n, const char **v COUNT) {
    for (size_t i = 0; i < n; i++) v[i] = p->text;
    return OK;
}
FMI(SetString)(Probe *p, const unsigned *vr, size_t n, const char **v COUNT) {
    strncpy(p->text, v[0], sizeof p->text - 1);
    return OK;
}

#if FMI_VERSION < 3
ECHO(Integer, int, 1)
FMI(GetReal)(Probe *p, const unsigned *vr, size_t n, double *v) { return get_reals(p, vr, n, v); }
FMI(SetReal)(Probe *p, const unsigned *vr, size_t n, const double *v) { return set_reals(p, vr, n, v); }
FMI(DoStep)(Probe *p, double t, double h, Boolean flag) { return step(p, t, h); }
FMI(GetRealStatus)(Probe *p, int kind, double *value) { *value = p->r[TIME]; return OK; }
FMI(GetBooleanStatus)(Probe *p, int kind, Boolean *value) { *value = p->terminated; return OK; }
#endif

static int finish_initialization(Probe *p) {
    update(p);
    p->initializing = false;
    p->in_event_mode = true;
    return OK;
}

#if FMI_VERSION == 1
typedef struct { Logger log; void *allocate, *release, *finished; } Callbacks;
API Probe *probe_fmiInstantiateSlave(const char *name, const char *guid, const char *location,
                                     const char *mime, double timeout, Boolean visible,
                                     Boolean interactive, Callbacks callbacks, Boolean logging) {
    return create(name, callbacks.log, NULL);
}
FMI(InitializeSlave)(Probe *p, double start, Boolean defined, double stop) {
    p->r[TIME] = start;
    return finish_initialization(p);
}
FMI(TerminateSlave)(Probe *p) { return OK; }
API void probe_fmiFreeSlaveInstance(Probe *p) { destroy(p); }
#else

FMI(ExitInitializationMode)(Probe *p) { return finish_initialization(p); }
FMI(Terminate)(Probe *p) { return OK; }
FMI(EnterEventMode)(Probe *p) {
    if (p->in_event_mode) return say(p, ERROR, "already in event mode");
    p->in_event_mode = true;
    return OK;
}
FMI(EnterContinuousTimeMode)(Probe *p) { p->in_event_mode = false; return OK; }
FMI(SetTime)(Probe *p, double t) { p->r[TIME] = t; return OK; }
FMI(SetContinuousStates)(Probe *p, const double *x, size_t n) { p->r[X] = *x; return OK; }
FMI(GetContinuousStates)(Probe *p, double *x, size_t n) { *x = p->r[X]; return OK; }
FMI(GetNominalsOfContinuousStates)(Probe *p, double *x, size_t n) { *x = 1; return OK; }
FMI(GetEventIndicators)(Probe *p, double *z, size_t n) { update(p); *z = p->r[INDICATOR]; return OK; }
FMI(CompletedIntegratorStep)(Probe *p, Boolean flag, Boolean *event, Boolean *terminate) {
    *event = !p->r[MARKED] && p->r[X] > p->r[MARK];
    *terminate = false;
    return OK;
}

static int derivative(Probe *p, double *dx) {
    const int status = strike(p, p->r[TIME]);
    update(p);
    *dx = p->r[DER_X];
    return status;
}

static int handle_event(Probe *p, Boolean *terminate, double *next) {
    if (!p->in_event_mode) return say(p, ERROR, "not in event mode");
    if (p->r[X] > p->r[MARK]) p->r[MARKED] = 1;
    if (p->r[X] >= p->r[CEILING]) p->r[X] = 0, p->r[CROSSINGS]++;
    p->r[TICKS] = floor(p->r[TIME] / 0.25);
    *next = (p->r[TICKS] + 1) * 0.25;
    *terminate = p->r[FAULT] == TERMINATE && p->r[TIME] >= p->r[FAULT_TIME];
    return OK;
}
#endif

#if FMI_VERSION == 2
API Probe *fmi2Instantiate(const char *name, int type, const char *guid, const char *location,
                           const Logger *callbacks, int visible, int logging) {
    return create(name, *callbacks, NULL);
}
API void fmi2FreeInstance(Probe *p) { destroy(p); }
FMI(SetupExperiment)(Probe *p, int a, double tolerance, double start, int b, double stop) {
    p->r[TIME] = start;
    return OK;
}
FMI(EnterInitializationMode)(Probe *p) { return OK; }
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
    for (size_t i = 0; i < n; i++) sizes[i] = p->n_bytes, v[i] = p->bytes;
    return OK;
}
FMI(SetBinary)(Probe *p, const unsigned *vr, size_t n, const size_t *sizes, const char **v COUNT) {
    memcpy(p->bytes, v[0], p->n_bytes = sizes[0]);
    return OK;
}
FMI(GetFloat64)(Probe *p, const unsigned *vr, size_t n, double *v COUNT) { return get_reals(p, vr, n, v); }
FMI(SetFloat64)(Probe *p, const unsigned *vr, size_t n, const double *v COUNT) { return set_reals(p, vr, n, v); }
API Probe *fmi3InstantiateModelExchange(const char *name, const char *token, const char *path,
                                        bool visible, bool logging, void *environment, Logger3 log) {
    return create(name, NULL, log);
}
API Probe *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *path,
                                       bool visible, bool logging, bool events, bool early,
                                       const unsigned *required, size_t n, void *environment,
                                       Logger3 log, void *intermediate) {
    return create(name, NULL, log);
}
API void fmi3FreeInstance(Probe *p) { destroy(p); }
FMI(EnterConfigurationMode)(Probe *p) { return OK; }
FMI(ExitConfigurationMode)(Probe *p) { return OK; }
FMI(EnterInitializationMode)(Probe *p, bool a, double tolerance, double start, bool b, double stop) {
    p->r[TIME] = start;
    return OK;
}
FMI(GetContinuousStateDerivatives)(Probe *p, double *dx, size_t n) { return derivative(p, dx); }
FMI(UpdateDiscreteStates)(Probe *p, bool *again, bool *terminate, bool *nominals, bool *states,
                          bool *timed, double *next) {
    *again = *nominals = false;
    *states = *timed = true;
    return handle_event(p, terminate, next);
}
FMI(DoStep)(Probe *p, double t, double h, bool flag, bool *event, bool *terminate, bool *early,
            double *reached) {
    const int status = step(p, t, h);
    *event = false;
    *terminate = p->terminated;
    *reached = p->r[TIME];
    *early = status == DISCARD && p->r[FAULT] != REFUSE_LONG;
    return *early ? OK : status;
}
#endif
