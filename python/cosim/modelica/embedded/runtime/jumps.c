/* `der` of what jumps. A differentiated variable that is no state follows from its constraint, and
 * can jump with it. The impulse in its derivative would be lost to the states, so that is an error.
 */
#include "parts.h"

/* Of the largest value so far. A function's branches often meet less exactly than conditions. */
#define JUMP_AT_EVENT 1e-6
#define JUMP_WITHOUT_EVENT 1e-4
#define NOISE 1e-12
#define HALVINGS 40

typedef struct {
    double value, rate, peak;
} Course;

/* Narrows the last step down to the part in which the variable moves most beyond its rate. */
COLD int jumps_within_step(Instance *m, const Gradual *gradual, double allowed) {
    const double *from = accepted_point(m), *to = m->backup;
    const size_t bytes = (size_t)MODEL.n_slots * sizeof(double);
    memcpy(m->backup, m->v, bytes);
    double low = 0, high = 1, at_low = m->v[gradual->course], at_high = m->v[gradual->slot];
    const double rates = m->v[gradual->course + 1] + m->v[gradual->rate];
    double expected = rates / 2 * (to[SLOT_TIME] - from[SLOT_TIME]);
    int round = 0;
    for (; round < HALVINGS && fabs(at_high - at_low - expected) > allowed; round++) {
        const double middle = (low + high) / 2;
        move_between(m, from, to, middle);
        if (compute(m, STAGE_CROSSINGS)) break;
        const double value = m->v[gradual->slot];
        expected /= 2;
        if (fabs(value - at_low - expected) > fabs(at_high - value - expected)) {
            high = middle, at_high = value;
        } else {
            low = middle, at_low = value;
        }
    }
    memcpy(m->v, m->backup, bytes);
    m->faulty = 0;
    m->now.fresh = STAGE_CROSSINGS;
    return round == HALVINGS;
}

static int has_jumped(Instance *m, const Gradual *gradual, Course last) {
    const double *v = m->v, *from = accepted_point(m);
    const double h = v[SLOT_TIME] - from[SLOT_TIME], rate = v[gradual->rate];
    const double excess = fabs(v[gradual->slot] - last.value - h * (rate + last.rate) / 2);
    const double allowed = (h == 0 ? JUMP_AT_EVENT : JUMP_WITHOUT_EVENT) * last.peak + NOISE;
    if (!(excess > allowed)) return 0;
    if (h != 0) return jumps_within_step(m, gradual, allowed);
    /* A jump that comes with one of a state, by reinit, is meant. */
    return !memcmp(v + SLOT_STATES, from + SLOT_STATES, (size_t)MODEL.n_states * sizeof(double));
}

void start_gradual(Instance *m) {
    for (int i = 0; i < MODEL.n_gradual; i++) {
        double *course = m->v + MODEL.gradual[i].course;
        course[0] = m->v[MODEL.gradual[i].slot];
        course[1] = course[2] = 0;
    }
}

/* Compares the present with the last accepted point. Returns 1 if something has jumped. */
int check_gradual(Instance *m) {
    for (const Gradual *each = MODEL.gradual; each != MODEL.gradual + MODEL.n_gradual; each++) {
        double *course = m->v + each->course;
        course[2] = larger(fabs(m->v[each->slot]), course[2]);
        if (has_jumped(m, each, (Course){course[0], course[1], course[2]})) {
            m->faulty = 0;
            cosim_fault(m,
                        "%s jumps from %g to %g, so its derivative is an impulse, which the states "
                        "would lose. Smooth the jump, or apply der only to what is conserved",
                        each->label, course[0], m->v[each->slot]);
            return 1;
        }
    }
    for (const Gradual *each = MODEL.gradual; each != MODEL.gradual + MODEL.n_gradual; each++) {
        m->v[each->course] = m->v[each->slot];
        m->v[each->course + 1] = m->v[each->rate];
    }
    return 0;
}
