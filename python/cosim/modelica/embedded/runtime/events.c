/* Events: Modelica's event iteration, samples, and the time of the next event. */
#include "parts.h"

#define EVENT_ROUNDS 1000
#define CHATTER_EVENTS 500
#define FALSE_ALARMS 100
#define ZENO_BOUNCES 4

/* Copies the variables to their pre values. Says if a discrete one had changed. */
int remember(Instance *m) {
    int changed = 0;
    for (int i = 0; i < MODEL.n_memories; i++) {
        const Memory *memory = &MODEL.memories[i];
        changed |= !memory->continuous && differs(m->v[memory->pre], m->v[memory->slot]);
        m->v[memory->pre] = m->v[memory->slot];
    }
    return changed;
}

int record_history(Instance *m) {
    if (N_HISTORIES && (evaluate(m, STAGE_CROSSINGS) || record_delays(m))) return 1;
    for (int i = 0; i < MODEL.n_pipes; i++)
        if (record_pipe(m, i)) return 1;
    return 0;
}

/* Notes the values from before an event. Call it before anything jumps. Returns 1 on failure. */
int open_event(Instance *m) {
    if (m->now.event_open) return 0;
    if (MODEL.n_tracks && accept_point(m)) return 1;
    m->now.event_open = 1;
    m->switched = 0;
    for (int i = 0; i < MODEL.n_memories; i++) {
        const Memory *memory = &MODEL.memories[i];
        if (!memory->continuous) continue;
        if (compute(m, STAGE_EVENTS) || isnan(m->v[memory->slot]))
            evaluate_across_event(m, STAGE_EVENTS);
        m->v[memory->pre] = m->v[memory->slot];
    }
    return record_history(m);
}

/* The first tick that has not passed. It is found anew, since the interval may have been tuned. */
static double next_tick(const Instance *m, const Sample *sample) {
    const double *v = m->v, start = v[sample->start], interval = v[sample->interval];
    const double t = v[SLOT_TIME], slack = rounding(fabs(t) + fabs(start));
    const double earliest = larger(t - slack, v[sample->last] + 2 * slack);
    const double tick = start + larger(ceil((earliest - start) / interval), 0) * interval;
    return tick > v[sample->last] ? tick : tick + interval;
}

static int start_samples(Instance *m) {
    refresh_parameters(m);
    for (const Sample *sample = MODEL.samples; sample != MODEL.samples + MODEL.n_samples;
         sample++) {
        double *v = m->v;
        if (!(v[sample->interval] > 1e3 * rounding(v[SLOT_TIME])) || !isfinite(v[sample->start]))
            return fail(m, "sample needs a finite start and a positive interval", sample->place);
        const double slack = rounding(fabs(v[SLOT_TIME]) + fabs(v[sample->start]));
        if (is_due(m, smaller(v[sample->next], next_tick(m, sample)) - slack)) {
            v[sample->due] = 1;
            v[sample->last] = v[SLOT_TIME];
            m->now.fresh = 0;
        }
        v[sample->next] = next_tick(m, sample);
    }
    return 0;
}

static int end_samples(Instance *m) {
    double changed = 0;
    for (int i = 0; i < MODEL.n_samples; i++) update(&changed, &m->v[MODEL.samples[i].due], 0);
    return changed != 0;
}

/* Runs actions, all of which see the states from before any reinit. Returns -1 if an assertion
 * fails, and otherwise whether a state has changed. */
int act_on_states(Instance *m, Procedure *actions) {
    double *x = m->v + SLOT_STATES, changed = 0;
    memcpy(m->new_states, x, (size_t)MODEL.n_states * sizeof(double));
    if (act(m, actions)) return -1;
    for (int i = 0; i < MODEL.n_states; i++) update(&changed, &x[i], m->new_states[i]);
    m->now.reinitialized |= changed != 0;
    return changed != 0;
}

/* The width of a pulse is not known, so the points close in on its middle, and then spread out. */
static double next_near_pulse(const Instance *m, double middle) {
    const double t = m->v[SLOT_TIME], distance = fabs(middle - t);
    const double closest = larger(1e-7 * fabs(middle - m->now.start_time), 1e4 * rounding(t));
    return closest > 0 ? t + larger(distance, closest) / 5 : INFINITY;
}

void schedule(Instance *m) {
    double next = INFINITY;
    for (int i = 0; i < MODEL.n_crossings; i++) {
        const Crossing *crossing = &MODEL.crossings[i];
        const double time = m->v[crossing->argument];
        if (crossing->kind >= AFTER && !is_due(m, time)) next = smaller(next, time);
    }
    for (int i = 0; i < MODEL.n_samples; i++) next = smaller(next, m->v[MODEL.samples[i].next]);
    for (int i = 0; i < MODEL.n_delays; i++) next = smaller(next, next_delay_event(m, i));
    for (int i = 0; i < MODEL.n_pulses; i++)
        next = smaller(next, next_near_pulse(m, m->v[MODEL.pulses[i]]));
    for (int i = 0; i < MODEL.n_pipes; i++) next = smaller(next, next_pipe_event(m, i));
    m->now.next_event = next < NEVER ? next : INFINITY;
}

/* An importer's solver would go on for ever. */
static int chatters(Instance *m) {
    Burst *burst = &m->now.switches;
    const double t = m->v[SLOT_TIME];
    if (m->ode || !m->switched || t == burst->last) return 0;
    if (fabs(t - burst->first) > 1e-8 * larger(fabs(t), 1)) *burst = (Burst){.first = t};
    burst->last = t;
    return ++burst->count > CHATTER_EVENTS;
}

/* An indicator has crossed zero, and yet the event has left all as it was. If rounding is the
 * cause, the relation yields. Otherwise the next step ends in the same way. Returns 1 on failure. */
static int check_alarm(Instance *m, int has_changed) {
    const Alarm alarm = m->alarm;
    m->alarm.crossing = NULL;
    if (!alarm.crossing || alarm.time != m->v[SLOT_TIME]) return 0;
    if (has_changed || m->v[alarm.crossing->held] != alarm.held) return m->now.false_alarms = 0;
    yields(m, alarm.crossing, alarm.miss);
    if (++m->now.false_alarms < FALSE_ALARMS) return 0;
    m->switched = alarm.crossing->argument;
    return fail(m,
                "the run stalls: a condition ends every step, and then does not switch. Its "
                "equations have no solution or many, as for two friction elements that stick at once",
                last_switched(m));
}

/* Bounces that die out are endless in number, so one of them is bound to be missed. */
static void watch_bounces(Instance *m) {
    Burst *burst = &m->now.bounces;
    const double t = m->v[SLOT_TIME], gap = t - burst->last;
    if (gap == 0) return;
    if (gap > burst->gap) *burst = (Burst){.first = t};
    const double close = 1e-4 * (t - burst->first);
    if (++burst->count > ZENO_BOUNCES && gap < close && burst->gap >= close)
        log_message(m, fmi2Warning,
                    "reinit events pile up at t = %.9g s (%s): what follows is right only if the "
                    "model has a state of rest",
                    t, last_switched(m));
    burst->last = t;
    burst->gap = gap;
}

/* Returns -1 on failure, and otherwise whether a value has changed. */
static int feed_pipes(Instance *m, double echoes) {
    int changed = 0;
    if (MODEL.n_pipes && !is_sound(m, STAGE_CROSSINGS)) return 0;
    for (int i = 0; i < MODEL.n_pipes && changed >= 0; i++)
        changed |= feed_pipe(m, i, m->now.disturbed ? 0 : echoes);
    return changed;
}

/* After terminate(), terminal() is true. Says if that is new. */
static int stop_here(Instance *m) {
    double changed = 0;
    if (MODEL.has_terminal && m->now.terminated)
        update(&changed, &m->v[SLOT_STOP], m->v[SLOT_TIME]);
    return changed != 0;
}

/* Handles the event that is open. Returns 1 on failure. */
int run_event(Instance *m) {
    double echoes = INFINITY;
    int round = 0;
    if (start_samples(m)) return 1;
    for (;; round++) {
        if (round == EVENT_ROUNDS)
            return fail(m, "an event does not end: pre values keep changing", NULL);
        if (settle(m, &echoes)) {
            act(m, MODEL.checks);
            return 1;
        }
        const int reinitialized = act_on_states(m, MODEL.when_actions);
        if (reinitialized < 0) return 1;
        if (reinitialized && m->switched) watch_bounces(m);
        const int remembered = remember(m), sampled = end_samples(m);
        const int changed =
            reinitialized || remembered || sampled || stop_here(m) ? 1 : feed_pipes(m, echoes);
        if (changed < 0) return 1;
        if (!changed) break;
        m->now.disturbed = 1;
        m->now.fresh = 0;
    }
    if (act(m, MODEL.checks)) return 1;
    if (!is_sound(m, STAGE_CROSSINGS) || !all_finite(m->v + SLOT_DISCRETE, MODEL.n_discrete) ||
        !all_finite(m->v + SLOT_STATES, MODEL.n_states))
        return blame(m, STAGE_EVENTS);
    for (int i = 0; i < MODEL.n_delays; i++)
        if (split_history(m, i, m->now.disturbed ? 0 : echoes)) return 1;
    if (chatters(m)) return fail(m, ode_explain(ODE_CHATTERING), last_switched(m));
    if (check_alarm(m, round > 0)) return 1;
    m->now.event_open = m->now.disturbed = 0;
    schedule(m);
    return MODEL.n_tracks && accept_point(m);
}
