/* Computing the model at one point: the stages and the discrete equations. */
#include "parts.h"

/* The rounds of an event iteration from which on each remedy for a cycle is tried. */
#define ONE_AT_A_TIME 20
#define SHAKING 60
#define YIELDING 300
#define SETTLE_ROUNDS 400
#define ROUNDS_PER_SHAKE 12
/* Of the largest size that a relation's argument has had. */
#define MOST_SLACK 1e-5

void run(Instance *m, Procedure *procedure, double *results) {
    procedure(m, m->v, NULL, results);
}

void refresh_parameters(Instance *m) {
    if (m->now.parameters_fresh) return;
    run(m, MODEL.parameters, NULL);
    m->now.parameters_fresh = 1;
}

void move_to(Instance *m, double t, const double *x) {
    double *v = m->v;
    int same = v[SLOT_TIME] == t;
    if (MODEL.n_tracks && !same) follow_steps(m, t);
    v[SLOT_TIME] = t;
    for (int i = 0; same && i < MODEL.n_states; i++) same = v[SLOT_STATES + i] == x[i];
    for (int i = 0; i < MODEL.n_states; i++) v[SLOT_STATES + i] = x[i];
    if (same) return;
    m->now.fresh = 0;
    if (m->now.ramping)
        for (int i = 0; i < MODEL.n_inputs; i++)
            v[SLOT_INPUTS + i] = m->ramp_starts[i] + m->slopes[i] * (t - m->ramp_time);
}

/* Names the first value up to a stage that is not finite. Returns 1. */
int blame(Instance *m, int stage) {
    if (m->complaint[0]) return fail(m, m->complaint, NULL);
    for (int i = 0; i < MODEL.n_results; i++) {
        const Result *result = &MODEL.results[i];
        const double value = m->v[result->slot];
        if (result->stage <= stage && !isfinite(value)) {
            const int unsolved = m->faulty && is_starting(m);
            if (unsolved) return 1;
            m->faulty = 0;
            cosim_fault(
                m, "%s is %s", result->label,
                isnan(value)
                    ? "not a number: look for 0/0, or the root or logarithm of a negative number"
                    : "infinite: look for a division by zero");
            return 1;
        }
    }
    cosim_fault(m, "a value is not finite");
    return 1;
}

/* Returns 1 if an equation has no solution. What is not finite is left to the caller. */
int compute(Instance *m, int stage) {
    m->faulty = 0;
    refresh_parameters(m);
    while (m->now.fresh < stage) MODEL.stages[m->now.fresh++](m, m->v, NULL, NULL);
    if (m->strayed) walk_here(m, stage);
    if (m->faulty) m->now.fresh = 0;
    return m->faulty;
}

/* Whether what the solver takes from a stage is usable. */
int is_sound(const Instance *m, int stage) {
    if (stage == STAGE_DERIVATIVES) return all_finite(m->v + SLOT_DERIVATIVES, MODEL.n_states);
    for (int i = 0; i < MODEL.n_crossings; i++)
        if (isnan(m->v[MODEL.crossings[i].argument])) return 0;
    for (int i = 0; i < MODEL.n_delays; i++)
        if (!isfinite(m->v[MODEL.delays[i].argument])) return 0;
    for (const Pipe *pipe = MODEL.pipes; pipe != MODEL.pipes + MODEL.n_pipes; pipe++)
        if (!isfinite(m->v[pipe->inlets[m->v[pipe->forwards] == 0]] + m->v[pipe->position]))
            return 0;
    return 1;
}

static int is_sampling(const Instance *m) {
    for (int i = 0; i < MODEL.n_samples; i++)
        if (m->v[MODEL.samples[i].due] != 0) return 1;
    return 0;
}

double crossing_value(const Instance *m, const Crossing *crossing) {
    const double argument = m->v[crossing->argument] + (crossing->slack ? m->v[crossing->slack] : 0);
    if (isnan(argument) || crossing->kind == WATCHED) return m->v[crossing->held];
    if (crossing->kind <= POSITIVE) return argument > 0;
    if (crossing->kind == FLOOR) return floor(argument);
    /* A sample at 1 s still sees that time > 1 is false. */
    if (crossing->kind == AFTER && is_sampling(m))
        return m->v[SLOT_TIME] > argument + rounding(argument);
    return is_due(m, argument) == (crossing->kind == AFTER);
}

/* What switched last, with its place, or NULL. */
const char *last_switched(const Instance *m) {
    for (int i = 0; i < MODEL.n_results; i++)
        if (MODEL.results[i].slot == m->switched) return MODEL.results[i].label;
    return NULL;
}

COLD void note_restless_variable(Instance *m) {
    double changed = 0;
    const int end = SLOT_DISCRETE + MODEL.n_discrete;
    compute(m, STAGE_EVENTS);
    for (int slot = SLOT_DISCRETE; slot < end; slot++) m->changes[slot] = m->v[slot];
    run(m, MODEL.discrete, &changed);
    for (int slot = SLOT_DISCRETE; slot < end; slot++) {
        if (!m->switched && differs(m->changes[slot], m->v[slot])) m->switched = slot;
        m->changes[slot] = 0;
    }
    m->now.fresh = 0;
}

/* The solution may lie outside a cycle, as when an amplifier with feedback must go from one limit
 * straight to the other. So the relations of the group that switched last get arbitrary values. */
COLD void shake(Instance *m, int round) {
    int group = 0, size = 0;
    const Crossing *const end = MODEL.crossings + MODEL.n_crossings;
    for (const Crossing *each = MODEL.crossings; each != end; each++)
        if (each->argument == m->switched) group = each->group;
    for (const Crossing *each = MODEL.crossings; each != end; each++) size += each->group == group;
    double chance = round, changed = 0;
    for (const Crossing *each = MODEL.crossings; group && each != end; each++) {
        chance = fmod(9301 * chance + 49297, 233280);
        if (each->group == group && chance < 233280 * smaller(0.6, 3. / size))
            m->v[each->held] = !m->v[each->held];
    }
    run(m, MODEL.discrete, &changed);
}

/* Where the branches of a condition do not quite meet, neither may be consistent for a moment. The
 * one that is held then stays a little longer. */
int yields(Instance *m, const Crossing *crossing, double miss) {
    if (!crossing->slack) return 0;
    const double most = MOST_SLACK * m->v[crossing->slack + 1];
    if (!(miss <= most / 2)) return 0;
    const double slack = larger(smaller(8 * miss, most), DBL_MIN);
    m->v[crossing->slack] = m->v[crossing->held] != 0 ? slack : -slack;
    return 1;
}

/* Iterates relations and discrete equations until they agree with the continuous ones, with all
 * pre values as they are. With `echoes`, delays move on to the present too. Returns 1 on failure.
 */
int settle(Instance *m, double *echoes) {
    for (int round = 0; round < SETTLE_ROUNDS; round++) {
        const int unsolved = compute(m, STAGE_EVENTS);
        double changed = 0;
        int released = 0;
        for (int i = 0; echoes && i < MODEL.n_delays; i++) released |= release_breaks(m, i, echoes);
        for (int i = 0; echoes && i < MODEL.n_pipes; i++) released |= release_fronts(m, i, echoes);
        for (int i = 0; i < MODEL.n_crossings && !released; i++) {
            const Crossing *crossing = &MODEL.crossings[i];
            const double value = crossing_value(m, crossing);
            if (value == m->v[crossing->held]) continue;
            if (round >= YIELDING && yields(m, crossing, fabs(m->v[crossing->argument]))) continue;
            m->switched = crossing->argument;
            m->v[crossing->held] = value;
            if (crossing->slack) m->v[crossing->slack] = 0;
            changed = 1;
            /* Relations that all switch at once can go round in a circle. */
            if (round >= ONE_AT_A_TIME) break;
        }
        if (changed == 0 && !released) run(m, MODEL.discrete, &changed);
        if (changed == 0 && !released) return unsolved || m->faulty;
        if (round >= SHAKING && round < YIELDING && round % ROUNDS_PER_SHAKE == 0) shake(m, round);
        m->now.disturbed |= changed != 0 && !m->probing;
        m->now.fresh = 0;
    }
    note_restless_variable(m);
    return fail(m,
                "an event does not settle: conditions contradict each other, der is applied to "
                "what jumps there, or a discrete variable depends on itself without pre",
                last_switched(m));
}

/* Returns 1 if an assertion fails. */
int act(Instance *m, Procedure *actions) {
    m->assertion_failed = 0;
    run(m, actions, m->new_states);
    return m->assertion_failed;
}

/* Just past an event, the branch that is still held may be undefined, as in `if h > 0 then
 * sqrt(h) else 0`. The other one serves until the solver has found the event. */
int evaluate_across_event(Instance *m, int stage) {
    const size_t bytes = (size_t)MODEL.n_slots * sizeof(double);
    memcpy(m->backup, m->v, bytes);
    m->probing = 1;
    int failed = settle(m, NULL) || compute(m, stage) || !is_sound(m, stage);
    if (failed) {
        blame(m, stage);
        /* An assertion that guards the undefined region says more than a NaN. */
        act(m, MODEL.checks);
        memcpy(m->v, m->backup, bytes);
        m->now.fresh = 0;
    }
    m->probing = 0;
    memcpy(m->v + SLOT_DISCRETE, m->backup + SLOT_DISCRETE,
           (size_t)MODEL.n_discrete * sizeof(double));
    return failed;
}

/* The derivatives or the crossings, at what may be a trial point. Returns 1 on failure. */
int evaluate(Instance *m, int stage) {
    return (compute(m, stage) || !is_sound(m, stage)) && evaluate_across_event(m, stage);
}

/* Zero counts as negative, since some solvers take it for a crossing and others do not. */
INLINE double off_zero(double z) { return z == 0 ? -1e-100 : larger(smaller(z, 1e100), -1e100); }

INLINE void read_indicators(Instance *m, double *z) {
    for (int i = 0; i < MODEL.n_crossings; i++) {
        const Crossing *crossing = &MODEL.crossings[i];
        const double argument = m->v[crossing->argument], held = m->v[crossing->held];
        if (crossing->slack) {
            m->v[crossing->slack + 1] = larger(fabs(argument), m->v[crossing->slack + 1]);
            *z++ = off_zero(argument + m->v[crossing->slack]);
        } else if (crossing->kind == POSITIVE || crossing->kind == WATCHED) {
            *z++ = off_zero(argument);
        } else if (crossing->kind == FLOOR) {
            *z++ = off_zero(held - argument);
            *z++ = off_zero(held + 1 - argument);
        }
        if (crossing->kind == POSITIVE && (z[-1] > 0) != (held != 0))
            m->alarm = (Alarm){crossing, m->v[SLOT_TIME], held, fabs(argument)};
    }
}

int get_indicators(Instance *m, double *z) {
    if (evaluate(m, STAGE_CROSSINGS)) return 1;
    read_indicators(m, z);
    return 0;
}

/* The indicators at another time, as in the middle of a step, for less than a move there and back:
 * the derivatives stay as they are. Returns 0 if that cannot be done. */
int glance_at_indicators(Instance *m, double t, const double *x, double *z) {
    double *states = m->v + SLOT_STATES, *kept = m->new_states;
    const double time = m->v[SLOT_TIME];
    if (!MODEL.has_direct_crossings || !m->now.fresh || m->now.ramping || t == time) return 0;
    m->v[SLOT_TIME] = t;
    for (int i = 0; i < MODEL.n_states; i++) {
        kept[i] = states[i];
        states[i] = x[i];
    }
    m->faulty = 0;
    run(m, MODEL.stages[STAGE_CROSSINGS - 1], NULL);
    const int done = !m->faulty && is_sound(m, STAGE_CROSSINGS);
    if (done) read_indicators(m, z);
    m->v[SLOT_TIME] = time;
    for (int i = 0; i < MODEL.n_states; i++) states[i] = kept[i];
    m->now.fresh = STAGE_DERIVATIVES;
    return done;
}
