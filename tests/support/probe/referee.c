/* See referee.h. FMI 1 has no initialisation mode, and is judged only by the order of its steps. */
#include "referee.h"

#include <math.h>
#include <string.h>

#define UNLESS(condition, rule) if (!(condition)) return rule
#define IN(modes) if (!(r->mode & (modes))) return judge_mode(r, modes, 0)

const char *judge_instantiation(Referee *r, int version, const char *declared, bool co_simulation,
                                bool uses_events, bool may_return_early) {
    *r = (Referee){version, co_simulation, uses_events, may_return_early,
                   strstr(declared, "rollback"), strstr(declared, "serial"),
                   strstr(declared, "fixed"), strstr(declared, "events"), INSTANTIATED};
    UNLESS(!uses_events || r->has_event_mode, "event mode is not declared");
    return judge_reset(r);
}

const char *judge_mode(Referee *r, int allowed, Mode next) {
    UNLESS(r->mode != DEAD, "a call after a fatal error");
    UNLESS(r->mode & allowed, r->mode == IN_ERROR ? "a call after an error" : "a call in the wrong mode");
    if (next) r->mode = next;
    return NULL;
}

const char *judge_reset(Referee *r) {
    r->is_set_up = r->set_since_step = r->owes_event = false;
    r->step = 0;
    r->stop = INFINITY;
    r->no_return_before = -INFINITY;
    return judge_mode(r, ALIVE, INSTANTIATED);
}

const char *judge_set_up(Referee *r, double start, bool has_stop, double stop) {
    IN(INSTANTIATED);
    r->is_set_up = true;
    r->earliest = r->last_completed = start;
    r->stop = has_stop ? stop : INFINITY;
    return NULL;
}

const char *judge_initialization(Referee *r) {
    UNLESS(r->is_set_up, "the experiment is not set up");
    return judge_mode(r, INSTANTIATED, INITIALIZING);
}

const char *judge_end_of_initialization(Referee *r) {
    r->settled = false;
    return judge_mode(r, INITIALIZING, r->co_simulation && !r->uses_events ? STEP_MODE : EVENT_MODE);
}

const char *judge_get(Referee *r, bool strictly) {
    IN(READABLE | (r->version == 3 ? INSTANTIATED | CONFIGURING : 0));
    UNLESS(!(r->set_since_step && (strictly || r->uses_events)), "a get after a set, with no step between");
    return NULL;
}

const char *judge_set(Referee *r, Role role) {
    const int inputs = (r->version == 2 ? 0 : INSTANTIATED) | INITIALIZING | EVENT_MODE | STEP_MODE;
    const int allowed[] = {
        [COMPUTED] = INSTANTIATED, /* a test may declare a start value for it */
        [STRUCTURAL] = CONFIGURING,
        [FIXED] = INSTANTIATED | INITIALIZING,
        [TUNABLE] = INSTANTIATED | inputs,
        [DISCRETE_INPUT] = inputs,
        [CONTINUOUS_INPUT] = inputs | CONTINUOUS};
    IN(allowed[role]);
    r->set_since_step = r->mode == STEP_MODE;
    r->settled = false;
    return NULL;
}

const char *judge_event(Referee *r, double now) {
    UNLESS(!r->co_simulation || r->uses_events, "event mode was not asked for");
    IN(CONTINUOUS | STEP_MODE);
    r->mode = EVENT_MODE;
    r->earliest = now;
    r->settled = r->owes_event = r->set_since_step = false;
    return NULL;
}

const char *judge_end_of_event(Referee *r, Mode next) {
    UNLESS(r->co_simulation == (next == STEP_MODE), "a call of the other interface");
    IN(EVENT_MODE);
    UNLESS(r->settled, "the event iteration is not finished");
    r->mode = next;
    return NULL;
}

const char *judge_time(Referee *r, double t) {
    IN(CONTINUOUS);
    UNLESS(!r->owes_event, "time goes on without the event that was asked for");
    UNLESS(t >= r->earliest, "time goes back past an event, or past two completed steps");
    UNLESS(t <= r->stop, "time goes past the stop time");
    return NULL;
}

const char *judge_completed_step(Referee *r, double now, bool no_return) {
    IN(CONTINUOUS);
    r->earliest = fmax(r->earliest, r->last_completed);
    r->last_completed = now;
    if (no_return) r->no_return_before = now;
    return NULL;
}

const char *judge_step(Referee *r, double t, double h, bool no_return) {
    /* Without rollback FMI 2 has no way on after a discard, and FMUs that want one allow this. */
    IN(STEP_MODE | (r->rolls_back ? 0 : STEP_FAILED));
    UNLESS(!r->owes_event, "time goes on without the event that was asked for");
    UNLESS(h > 0, "a step that is not positive");
    UNLESS(t + h <= r->stop, "a step past the stop time");
    UNLESS(!r->fixed_step || !r->step || h == r->step, "the step varies");
    r->mode = STEP_MODE;
    r->step = h;
    r->set_since_step = false;
    if (no_return && r->version > 1) r->no_return_before = t;
    return NULL;
}

const char *judge_rollback(Referee *r, double to) {
    UNLESS(r->rolls_back, "rollback is not declared");
    UNLESS(to >= r->no_return_before, "a return to a time that was given up");
    return judge_mode(r, ALIVE, 0);
}

int note_status(Referee *r, int status) {
    if (status == 2 && r->mode == STEP_MODE && r->version == 2) r->mode = STEP_FAILED;
    if (status == 3 && r->mode != DEAD) r->mode = IN_ERROR;
    if (status == 4) r->mode = DEAD;
    return status;
}
