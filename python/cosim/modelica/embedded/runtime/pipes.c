/* spatialDistribution(): what a pipe holds, as it is carried along in either direction.
 *
 * A pipe has two histories with the same times: the value that entered, and the travel so far, in
 * lengths of the pipe. What leaves is what entered one length ago. Both are interpolated in time,
 * in which they are smooth even where the flow starts from rest. When the flow turns, both are
 * mirrored, so the newest point is always at the inlet. The breaks are listed by their travel. */
#include "parts.h"

/* In lengths of the pipe. */
#define LEAST_RETREAT 1e-9
#define LEAST_JUMP 1e-6
/* No step passes more of the contents than so many points, or it could miss a pulse. */
#define POINTS_PER_STEP 16
#define POINTS_AT_REST 6
#define SHORTEST_SCALE 1e-6

typedef struct {
    const Pipe *pipe;
    History *values, *travels;
    Point *value, *travel;
    size_t last;
    double *backwards, *told, *transit; /* the direction, as followed and as last announced */
} Contents;

static Contents contents_of(const Instance *m, int index) {
    const Pipe *pipe = &MODEL.pipes[index];
    History *first = &m->histories[MODEL.n_delays + 2 * index];
    double *flow = m->v + pipe->flow;
    return (Contents){pipe, first, first + 1, first->points.at, first[1].points.at,
                      first->points.count - 1, flow, flow + 1, flow + 2};
}

static double travel_at(const Contents *c, double position) {
    return *c->backwards != 0 ? 1 - position : position;
}

static double entering(const Instance *m, const Contents *c) {
    return m->v[c->pipe->inlets[*c->backwards != 0]];
}

/* The last point before a travel, or at it unless the next break is there. */
static size_t point_before(const Contents *c, double travel) {
    size_t low = 0, high = c->last;
    while (low < high) {
        const size_t middle = (low + high + 1) / 2;
        const double found = c->travel[middle].value;
        if (found < travel || (found == travel && travel < c->values->window.before)) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return low;
}

/* When a travel was reached, between point i and `end`. Beyond the last point, the polynomial is
 * tilted to pass through the end. The search is regula falsi, in the Illinois variant. */
static double time_of(const Contents *c, size_t i, Point end, double travel) {
    const Series *series = &c->travels->points;
    const Point start = c->travel[i];
    if (!(travel > start.value && end.t > start.t)) return start.t;
    if (travel >= end.value) return end.t;
    const double tilt = i < c->last ? 0 : end.value - interpolate(series, i, end.t);
    Point kept = {start.t, start.value - travel}, new = {end.t, end.value - travel};
    for (int round = 0; round < 60 && fabs(new.value) > rounding(travel) / 16; round++) {
        const double t = new.t - new.value * (new.t - kept.t) / (new.value - kept.value);
        if (t == new.t) break;
        const double miss =
            interpolate(series, i, t) + tilt * (t - start.t) / (end.t - start.t) - travel;
        if ((miss > 0) == (new.value > 0)) {
            kept.value /= 2;
        } else {
            kept = new;
        }
        new = (Point){t, miss};
    }
    return new.t;
}

static double outlet_travel(const Contents *c, double travel) {
    return smaller(larger(travel - 1, c->values->window.after), c->values->window.before);
}

/* The entering value itself would close an algebraic loop with the next pipe, so its history is
 * extrapolated. Just after a bend, the old slope serves: with none, a condition on the difference
 * would make one event after another. */
static double at_inlet(const Contents *c, double t) {
    const Point *last = c->value + c->last;
    if (c->last < 2 || last[-1].t < last->t || last[-2].t >= last->t || last[-1].value != last->value)
        return interpolate(&c->values->points, c->last, t);
    return last->value + (t - last->t) * (last->value - last[-2].value) / (last->t - last[-2].t);
}

double cosim_carried(Instance *m, int index, int end, double position) {
    const Contents c = contents_of(m, index);
    if (!c.values->points.count) return m->v[c.pipe->outlets[end]]; /* from initialisation */
    const Point now = {m->v[SLOT_TIME], travel_at(&c, position)};
    if (end == (*c.backwards != 0)) return at_inlet(&c, now.t);
    const double travel = outlet_travel(&c, now.value);
    const size_t i = point_before(&c, travel);
    return interpolate(&c.values->points, i,
                       time_of(&c, i, i < c.last ? c.travel[i + 1] : now, travel));
}

double cosim_overrun(Instance *m, int index, double position) {
    const Contents c = contents_of(m, index);
    return larger(travel_at(&c, position) - 1 - c.values->window.before, -2);
}

static int add_point(Instance *m, Contents *c, double t, double travel, double value) {
    const size_t outlet = c->values->points.count ? point_before(c, travel - 1) : 0;
    const double oldest = outlet ? c->travel[outlet].t : -INFINITY;
    if (append(m, &c->values->points, (Point){t, value}, oldest) ||
        append(m, &c->travels->points, (Point){t, travel}, oldest))
        return 1;
    c->values->window.peak = larger(c->values->window.peak, fabs(value));
    *c = contents_of(m, (int)(c->pipe - MODEL.pipes));
    return 0;
}

static int add_break(Instance *m, const Contents *c, double travel, double echoes) {
    Series *breaks = &c->values->breaks;
    Point *last = breaks->count ? &breaks->at[breaks->count - 1] : NULL;
    c->values->window.before = smaller(c->values->window.before, travel);
    if (!last || last->t != travel) return append(m, breaks, (Point){travel, echoes}, travel - 2);
    last->value = smaller(last->value, echoes);
    return 0;
}

/* Each piece of the initial profile is a straight line of its own. Returns 1 on failure. */
int fill_pipe(Instance *m, int index) {
    Contents c = contents_of(m, index);
    const int n = c.pipe->n_points, *places = c.pipe->profile, *values = places + n;
    const double *v = m->v, t = v[SLOT_TIME], position = v[c.pipe->position];
    int ordered = v[places[0]] == 0 && v[places[n - 1]] == 1;
    for (int i = 1; i < n; i++) ordered &= v[places[i]] >= v[places[i - 1]];
    if (!ordered) return fail(m, "initialPoints must rise from 0 to 1", c.pipe->place);
    for (int i = n - 1; i >= 0; i--) {
        const double place = v[places[i]], entered = t - place * larger(fabs(t), 1);
        const int inside = place > 0 && place < 1;
        for (int copy = 0; copy <= inside; copy++)
            if (add_point(m, &c, entered, position - place, v[values[i]])) return 1;
        if (inside && add_break(m, &c, position - place, 0)) return 1;
    }
    c.travels->window.peak = 1;
    *c.transit = INFINITY;
    return 0;
}

static void mirror(Point *points, size_t count, double t_sum, double sign) {
    for (size_t i = 0; 2 * i < count; i++) {
        const Point early = points[i], late = points[count - 1 - i];
        points[i] = (Point){t_sum - late.t, sign * late.value};
        points[count - 1 - i] = (Point){t_sum - early.t, sign * early.value};
    }
}

/* Drops all before the time `cut`, which follows point i. Two more points keep a cubic there. */
static int cut_off(Series *series, size_t i, double cut) {
    Point first[3];
    for (int k = 0; k < 3; k++) {
        const double t = cut + (series->at[i + 1].t - cut) * k / 3;
        first[k] = (Point){t, interpolate(series, i, t)};
    }
    const size_t rest = series->count - i - 1;
    if (!reserve(series, rest + 3)) return 1;
    memmove(series->at + 3, series->at + i + 1, rest * sizeof(Point));
    memcpy(series->at, first, sizeof first);
    series->count = rest + 3;
    return 0;
}

/* The outlet becomes the inlet, at the last point. Returns 1 on failure. */
COLD int turn(Instance *m, Contents *c) {
    const Point last = c->travel[c->last];
    const double outlet = outlet_travel(c, last.value);
    const size_t i = point_before(c, outlet);
    const double cut = time_of(c, i, c->travel[i + 1], outlet);
    if (cut_off(&c->values->points, i, cut) || cut_off(&c->travels->points, i, cut))
        return fail(m, "a pipe ran out of memory", NULL);
    *c = contents_of(m, (int)(c->pipe - MODEL.pipes));
    c->travel[0].value = outlet;
    for (size_t k = 1; k < 3; k++)
        c->travel[k].value =
            smaller(larger(c->travel[k].value, c->travel[k - 1].value), c->travel[3].value);
    mirror(c->value, c->last + 1, last.t + cut, 1);
    mirror(c->travel, c->last + 1, last.t + cut, -1);
    for (size_t k = c->last; k && (k == c->last || c->value[k].t > last.t); k--)
        c->value[k].t = c->travel[k].t = last.t; /* which only rounding can have missed */

    Series *breaks = &c->values->breaks;
    size_t inside = 0;
    for (size_t k = 0; k < breaks->count; k++)
        if (breaks->at[k].t > outlet && breaks->at[k].t < last.value)
            breaks->at[inside++] = breaks->at[k];
    mirror(breaks->at, breaks->count = inside, 0, 1);
    c->values->window.after = -INFINITY;
    c->values->window.before = inside ? breaks->at[0].t : INFINITY;
    c->values->window.last_split = last.t;
    *c->backwards = !*c->backwards;
    return add_point(m, c, last.t, -outlet, entering(m, c)) || add_break(m, c, -outlet, 0);
}

static double age(const Instance *m) {
    return larger(m->v[SLOT_TIME] - m->now.start_time, SHORTEST_SCALE);
}

/* Of a standstill, only the first and the latest points are of use. */
static void thin_out_rest(Contents *c) {
    if (c->last < POINTS_AT_REST) return;
    const size_t first = c->last - POINTS_AT_REST, moved = (POINTS_AT_REST - 2) * sizeof(Point);
    if (c->travel[first].value != c->travel[c->last].value) return;
    /* The last point of a segment stays, so that no polynomial reaches across the gap. */
    c->value[first + 1].t = c->travel[first + 1].t = c->travel[first].t;
    memmove(c->value + first + 2, c->value + first + 3, moved);
    memmove(c->travel + first + 2, c->travel + first + 3, moved);
    c->values->points.count = c->travels->points.count = c->last--;
}

/* Adds the present, as reached in continuous time. Returns 1 on failure. */
int record_pipe(Instance *m, int index) {
    Contents c = contents_of(m, index);
    const double t = m->v[SLOT_TIME], position = m->v[c.pipe->position];
    while (c.value[c.last].t > larger(t, c.values->window.last_split))
        c.values->points.count = c.travels->points.count = c.last--;
    if (c.value[c.last].t >= t) return 0;
    if (travel_at(&c, position) < c.travel[c.last].value - LEAST_RETREAT && turn(m, &c)) return 1;
    const Point last = c.travel[c.last], earlier = c.travel[c.last - 1];
    const double travel = larger(travel_at(&c, position), last.value);
    if (t - last.t < 1e-6 * (last.t - earlier.t)) { /* so close, it would add only rounding noise */
        c.values->points.count = c.travels->points.count = c.last--;
    } else {
        *c.transit = (t - last.t) / (travel - last.value);
        const int sets_off = travel > last.value && earlier.value == last.value && earlier.t < last.t;
        if (sets_off && add_break(m, &c, last.value, 0)) return 1;
    }
    if (add_point(m, &c, t, travel, entering(m, &c))) return 1;
    adapt_step(m, smaller(*c.transit, age(m)), c.values);
    adapt_step(m, smaller(*c.transit, age(m)), c.travels);
    thin_out_rest(&c);
    m->now.fresh = 0;
    return 0;
}

/* Moves the outlet past the breaks that it has reached, as release_breaks does for a delay. */
int release_fronts(Instance *m, int index, double *echoes) {
    const Contents c = contents_of(m, index);
    const double travel = travel_at(&c, m->v[c.pipe->position]);
    return pass_breaks(c.values, travel - 1 + rounding(fabs(travel) + 1), echoes);
}

/* Takes in the direction and the value that an event has left. `echoes` is infinite if the event
 * changed nothing. Returns -1 on failure, and otherwise whether the ends have new values. */
int feed_pipe(Instance *m, int index, double echoes) {
    Contents c = contents_of(m, index);
    if (isinf(echoes)) return 0;
    const double t = m->v[SLOT_TIME], backwards = m->v[c.pipe->forwards] == 0;
    const double moved = travel_at(&c, m->v[c.pipe->position]) - c.travel[c.last].value;
    if (fabs(moved) > LEAST_JUMP)
        return -fail(m, "the position of a spatialDistribution must not jump", c.pipe->place);
    Window *window = &c.values->window;
    if (t > window->last_split) {
        const double scale = *c.transit < age(m) ? *c.transit : age(m) / 100;
        window->step = c.travels->window.step = first_step(window, t, scale);
    }
    const int turns = backwards != *c.told && backwards != *c.backwards;
    *c.told = backwards;
    if (turns) return turn(m, &c) ? -1 : 1;

    const double value = entering(m, &c), travel = c.travel[c.last].value;
    const int jumps = is_jump(m, window, c.value[c.last].value, value);
    if (c.value[c.last - 1].t == t && t == window->last_split) {
        c.value[c.last].value = value;
    } else if (add_point(m, &c, t, travel, value)) {
        return -1;
    }
    window->last_split = t;
    if ((jumps || echoes < BEND_ECHOES) && add_break(m, &c, travel, jumps ? 0 : echoes)) return -1;
    return jumps;
}

double next_pipe_event(const Instance *m, int index) {
    const Contents c = contents_of(m, index);
    const double t = m->v[SLOT_TIME], outlet = c.travel[c.last].value - 1;
    const size_t ahead = point_before(&c, outlet) + POINTS_PER_STEP;
    double step = smaller(c.values->window.step, c.travels->window.step);
    /* Where the solver's own steps are much shorter, they give the points. It needs room for a row
     * of them to find that the model is stiff. */
    double longest = c.last < 4 ? INFINITY : 0;
    for (size_t i = c.last; c.last >= 4 && i > c.last - 4; i--)
        longest = c.value[i].t > c.value[i - 1].t ? larger(longest, c.value[i].t - c.value[i - 1].t)
                                                  : INFINITY;
    const int growing =
        c.last >= 4 && longest > 1.9 * (c.value[c.last - 1].t - c.value[c.last - 4].t) / 3;
    if (!growing && 2 * longest < step) step = larger(step, 12 * longest);
    if (ahead < c.last && c.travel[ahead].value > outlet && *c.transit < INFINITY)
        step = smaller(step, larger(c.travel[ahead].value - outlet, LEAST_JUMP) * *c.transit);
    return t + larger(step, 1e3 * rounding(t));
}
