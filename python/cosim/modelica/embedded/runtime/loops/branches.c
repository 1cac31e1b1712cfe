/* Keeping each loop on its solution where it has several.
 *
 * A loop starts from its last solution. If it then strays, the model is walked there in short steps
 * from the last point that the solver accepted. So the length of the importer's steps does not
 * matter. */
#include "newton.h"

/* No one-step method has this many stages. An importer that moves on so often without completing
 * a step, as FMPy with CVODE, has accepted each point that it moves on from. */
#define MOST_STAGES 16
/* Of an unknown or its nominal. */
#define FAR_MOVE 1e-2
#define LEAP 0.1
#define LANDMARK_MOVE 0.5
/* As shares of the way. */
#define SHORTEST_STRIDE 1e-6
#define MOST_STRIDES 20000
#define MOST_FORCED_STRIDES 3

/* The tracks are what the nonlinear loops keep of their last solutions. Their first slot is the
 * number, from 1, of a loop that has leapt to another solution. */
typedef enum { LAST, ACCEPTED, LEFT_AHEAD, BEFORE_STRIDE, SCRATCH, N_COPIES } Tracks;

static double *tracks(const Instance *m, Tracks copy) {
    return m->v + MODEL.tracks + (int)copy * MODEL.n_tracks;
}

static void copy_tracks(const Instance *m, Tracks to, Tracks from) {
    memcpy(tracks(m, to), tracks(m, from), (size_t)MODEL.n_tracks * sizeof(double));
}

/* Two points follow the tracks. A point is the slots from the time to the inputs. */
double *accepted_point(const Instance *m) { return tracks(m, N_COPIES); }
static double *goal_of_walk(const Instance *m) { return accepted_point(m) + SLOT_DISCRETE; }

void move_between(Instance *m, const double *from, const double *to, double share) {
    for (int slot = 0; slot < SLOT_DISCRETE; slot++)
        if (slot == SLOT_TIME || (slot >= SLOT_STATES && slot < SLOT_DERIVATIVES) ||
            slot >= SLOT_INPUTS)
            m->v[slot] = share == 1 ? to[slot] : from[slot] + share * (to[slot] - from[slot]);
    m->now.fresh = 0;
}

static int has_moved(const Newton *s, double share) {
    for (int i = 0; i < s->n; i++) {
        const double last = last_solution(s)[i], x = s->x[i];
        if (fabs(x - last) > share * larger(larger(fabs(x), fabs(last)), nominal_of(s, i))) return 1;
    }
    return 0;
}

/* Neighbouring solutions differ in orientation, or a pole or a turn lies between them. */
static int has_strayed(const Newton *s, const double *landmarks) {
    if (s->orientation * *last_orientation(s) < 0) return 1;
    for (int i = 0; i < s->loop->n_landmarks; i++)
        if (fabs(landmarks[i] - last_landmarks(s)[i]) > LANDMARK_MOVE) return 1;
    return s->hesitated && has_moved(s, FAR_MOVE);
}

COLD void give_up(const Newton *s) {
    cosim_fault(s->m, "no solution is found for the equations of %s", s->loop->label);
    if (!is_starting(s->m)) return;
    /* Other values may still be read then, so what depends on these must show it. */
    for (int i = 0; i < s->n; i++) s->m->v[s->loop->unknowns[i].slot] = NAN;
    s->loop->residuals(s->m, s->m->v, NULL, s->residual);
}

void cosim_solve(Instance *m, int index) {
    if (m->strayed) return;
    Newton s = newton_for(m, index);
    const Loop *loop = s.loop;
    const int wary = m->wariness == WARY && !loop->linear;
    s.bounded = loop->n_ranges > 0 && (is_starting(m) || *was_out_of_range(&s) == 0);
    start_from_last(&s);
    const int solved = ((s.large && iterate_with_last_factors(&s)) || iterate(&s)) &&
                       (!s.bounded || is_in_range(&s));
    if (!solved && (m->strayed = wary)) return;
    if (!solved && !search(&s)) {
        give_up(&s);
        return;
    }
    if (!loop->linear) {
        double *landmarks = tracks(m, SCRATCH);
        if (loop->n_landmarks) loop->landmarks(m, m->v, NULL, landmarks);
        if (s.orientation == 0 && isnan(*last_orientation(&s))) exact_jacobian(&s);
        if (wary && (m->strayed = has_strayed(&s, landmarks))) return;
        if (m->wariness == FORCED && s.hesitated && has_moved(&s, LEAP)) *tracks(m, LAST) = index + 1;
        if (s.orientation != 0 || isnan(*last_orientation(&s))) *last_orientation(&s) = s.orientation;
        *was_out_of_range(&s) = loop->n_ranges && !s.bounded && !is_in_range(&s);
        copy_vector(last_landmarks(&s), landmarks, loop->n_landmarks);
    }
    for (int i = 0; i < s.n; i++) {
        last_solution(&s)[i] = s.x[i];
        last_residuals(&s)[i] = s.residual[i];
    }
}

/* Returns 1 if a loop strays, or if the model cannot be evaluated. */
static int stride_fails(Instance *m, int stage, Wariness wariness) {
    m->wariness = wariness;
    m->faulty = m->strayed = m->now.fresh = 0;
    while (m->now.fresh < stage) MODEL.stages[m->now.fresh++](m, m->v, NULL, NULL);
    const int failed = m->strayed || m->faulty;
    m->strayed = 0;
    m->wariness = WARY;
    return failed;
}

static int is_at(const Instance *m, const double *point) {
    const size_t states = (size_t)MODEL.n_states, inputs = (size_t)MODEL.n_inputs;
    return m->v[SLOT_TIME] == point[SLOT_TIME] &&
           !memcmp(m->v + SLOT_STATES, point + SLOT_STATES, states * sizeof(double)) &&
           !memcmp(m->v + SLOT_INPUTS, point + SLOT_INPUTS, inputs * sizeof(double));
}

/* Computes the present point anew, after a loop has strayed. Where even the shortest stride is too
 * long, the solution ends or jumps, and any other is taken. */
void walk_here(Instance *m, int stage) {
    const double *from = accepted_point(m);
    double *goal = goal_of_walk(m), done = is_at(m, from), stride = 0.5;
    const Wariness forced = m->now.event_open || m->probing ? LENIENT : FORCED;
    memcpy(goal, m->v, (size_t)SLOT_DISCRETE * sizeof(double));
    if (done == 0) copy_tracks(m, LAST, ACCEPTED);
    int strides = 0;
    for (int left = MOST_FORCED_STRIDES; done < 1 && left && strides < MOST_STRIDES; strides++) {
        const double next = smaller(done + stride, 1);
        const int shortest = stride <= SHORTEST_STRIDE;
        copy_tracks(m, BEFORE_STRIDE, LAST);
        move_between(m, from, goal, next);
        if (!stride_fails(m, stage, shortest ? forced : WARY)) {
            if (next == 1) return;
            done = next;
            stride *= shortest ? 64 : 2;
            left -= shortest;
        } else if (shortest) {
            break;
        } else {
            copy_tracks(m, LAST, BEFORE_STRIDE);
            stride = (next - done) / 4;
        }
    }
    move_between(m, from, goal, 1);
    if (strides < MOST_STRIDES) {
        stride_fails(m, stage, LENIENT);
    } else {
        m->strayed = 0;
        cosim_fault(m, "the solution of a loop moves too far within a step to be followed");
    }
}

/* From the values that initialisation has found. */
void start_tracks(Instance *m) {
    for (int i = 0; i < MODEL.n_running_loops; i++) {
        const Newton s = newton_for(m, i);
        for (double *each = last_solution(&s); each < last_landmarks(&s) + s.loop->n_landmarks; each++)
            *each = NAN;
        for (int j = 0; j < s.n; j++) last_solution(&s)[j] = m->v[s.loop->unknowns[j].slot];
        *was_out_of_range(&s) = !is_in_range(&s);
    }
    if (!MODEL.n_tracks) return;
    copy_tracks(m, ACCEPTED, LAST);
    memcpy(accepted_point(m), m->v, (size_t)SLOT_DISCRETE * sizeof(double));
}

COLD void warn_of_leap(Instance *m, const Loop *loop) {
    if (!m->now.has_leapt)
        log_message(m, fmi2Warning,
                    "the solution of the equations of %s ends or jumps between t = %.9g and "
                    "%.9g s. The run goes on with another, which may not be the one meant",
                    loop->label, accepted_point(m)[SLOT_TIME], m->v[SLOT_TIME]);
    m->now.has_leapt = 1;
}

/* Later steps start from the present point. Returns 1 if the run must end. The model must have
 * tracks. */
int accept_point(Instance *m) {
    if (m->now.advances <= MOST_STAGES) m->now.advances = 0;
    m->now.left_at = -INFINITY;
    if (compute(m, STAGE_CROSSINGS)) return 0; /* just past an event, which is yet to be handled */
    if (MODEL.n_gradual && check_gradual(m)) return 1;
    double *leapt = tracks(m, LAST);
    if (*leapt != 0) warn_of_leap(m, &MODEL.loops[(int)*leapt - 1]);
    *leapt = 0;
    copy_tracks(m, ACCEPTED, LAST);
    memcpy(accepted_point(m), m->v, (size_t)SLOT_DISCRETE * sizeof(double));
    return 0;
}

/* Call it before the time changes to t. A step that is tried again starts from the accepted
 * solutions. A solver that only looks back into a step, and returns to its end, finds the solutions
 * there as it left them. */
void follow_steps(Instance *m, double t) {
    const int forwards = t > m->v[SLOT_TIME];
    if (m->now.advances <= MOST_STAGES) m->now.advances = forwards ? m->now.advances + 1 : 0;
    if (!forwards) {
        m->now.left_at = m->v[SLOT_TIME];
        copy_tracks(m, LEFT_AHEAD, LAST);
        copy_tracks(m, LAST, ACCEPTED);
    } else if (m->now.advances > MOST_STAGES && m->now.mode == CONTINUOUS) {
        accept_point(m);
    } else if (t == m->now.left_at) {
        copy_tracks(m, LAST, LEFT_AHEAD);
    }
}
