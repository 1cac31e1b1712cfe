/* delay(): the history of its argument, and cubic interpolation in it.
 *
 * The FMU asks for time events where it needs a point, so the accuracy does not depend on the
 * importer's steps. An event splits the history: it leaves two points of one time, which no
 * polynomial reaches across. Where the delayed signal then jumps or bends, that is an event too. */
#include "parts.h"

/* How many delay times are kept, which is how far a tunable one can grow at once. */
#define DELAYS_KEPT 4
#define FIRST_STEP 1e-4
#define LARGEST_NOISE 1e-9

int reserve(Series *series, size_t count) {
    if (count <= series->capacity) return 1;
    Point *grown = realloc(series->at, 2 * count * sizeof(Point));
    if (!grown) return 0;
    series->at = grown;
    series->capacity = 2 * count;
    return 1;
}

/* The number of points before t, and at t if `inclusive`. */
static size_t count_until(const Series *series, double t, int inclusive) {
    size_t low = 0, high = series->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (series->at[middle].t < t || (inclusive && series->at[middle].t == t)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

/* Makes room by dropping what is older than `oldest`, if that frees half. Returns 1 on failure. */
int append(Instance *m, Series *series, Point point, double oldest) {
    if (series->count == series->capacity) {
        const size_t old = count_until(series, oldest, 0), drop = old > 4 ? old - 4 : 0;
        if (2 * drop > series->count) {
            series->count -= drop;
            memmove(series->at, series->at + drop, series->count * sizeof(Point));
        }
    }
    if (!reserve(series, series->count + 1)) return fail(m, "a delay ran out of memory", NULL);
    series->at[series->count++] = point;
    return 0;
}

static double divided_difference(const Point *p, size_t order) {
    double table[5];
    for (size_t i = 0; i <= order; i++) table[i] = p[i].value;
    for (size_t k = 1; k <= order; k++)
        for (size_t i = 0; i + k <= order; i++)
            table[i] = (table[i + 1] - table[i]) / (p[i + k].t - p[i].t);
    return table[0];
}

/* From point i on, each further point is taken from the smoother side. */
double interpolate(const Series *series, size_t i, double t) {
    const Point *p = series->at;
    size_t low = i, high = i;
    double value = p[i].value, product = t - p[i].t;
    for (size_t order = 1; order <= 3; order++) {
        const int has_right = high + 1 < series->count && p[high + 1].t > p[high].t;
        const int has_left = low > 0 && p[low - 1].t < p[low].t && (order > 1 || !has_right);
        if (!has_left && !has_right) break;
        const double left = has_left ? divided_difference(p + low - 1, order) : INFINITY;
        const double right = has_right ? divided_difference(p + low, order) : INFINITY;
        const int leftwards = !has_right || fabs(left) < fabs(right);
        value += product * (leftwards ? left : right);
        product *= t - p[leftwards ? --low : ++high].t;
    }
    return value;
}

double cosim_delayed(Instance *m, int index, double time) {
    const Delay *delay = &MODEL.delays[index];
    const History *history = &m->histories[index];
    const Window *window = &history->window;
    if (!history->points.count) return m->v[delay->delayed]; /* from initialisation, or held */
    const double t = smaller(larger(m->v[SLOT_TIME] - time, window->after), window->before);
    const size_t earlier = count_until(&history->points, t, t < window->before);
    if (earlier) return interpolate(&history->points, earlier - 1, t);
    if (history->points.at[0].t > m->now.start_time)
        cosim_fault(m, "a delay (%s) has grown beyond its history: give delay a maximum time",
                    delay->place);
    return history->points.at[0].value;
}

static int is_moving(const Instance *m, const Delay *delay) {
    return delay->motion == MOVES_ITSELF ||
           (delay->motion == MOVES_WITH_INPUTS && (!m->ode || m->now.has_ramped));
}

static double oldest_needed(const Instance *m, const Delay *delay) {
    return m->v[SLOT_TIME] - DELAYS_KEPT * m->v[delay->longest];
}

static double time_scale(const Instance *m, const Delay *delay) {
    return larger(m->v[delay->time], 1e-3 * m->v[delay->longest]);
}

static double delay_tolerance(const Instance *m) {
    return smaller(m->now.tolerance, ODE_DEFAULT_TOLERANCE);
}

static int is_faint(const Point *last) {
    for (int i = 0; i <= 4; i++)
        if (fabs(last[-i].value) > LARGEST_NOISE) return 0;
    return 1;
}

/* How far the next point may lie, going by the last few. */
void adapt_step(const Instance *m, double scale, History *history) {
    const Point *last = &history->points.at[history->points.count - 1];
    size_t order = 0;
    while (order < 4 && last - order > history->points.at &&
           (last - order - 1)->t < (last - order)->t)
        order++;
    if (!order) return;
    const double size = larger(history->window.peak, 1e-9);
    const double bend = fabs(divided_difference(last - order, order));
    const double accurate = sqrt(sqrt(delay_tolerance(m))) * pow(size / bend, 1. / (double)order);
    /* No step resolves rounding noise, which is all that a difference at rest consists of. */
    if (order == 4 && is_faint(last) && accurate < smaller(1e-2 * scale, last->t - last[-1].t))
        history->window.peak = smaller(10 * size, larger(size, 1));
    const double span = last->t - (last - (order < 3 ? order : 3))->t;
    const double shortest = order < 4 ? history->window.step : 1e-2 * FIRST_STEP * scale;
    /* A short delay does not hold the steps down: beyond its last point, the history is
     * extrapolated. That is less accurate, hence the half. */
    const double longest = larger(scale / 4, (last->t - m->now.start_time) / 200);
    const double safe = accurate > scale ? larger(accurate / 2, scale) : accurate;
    history->window.step = smaller(larger(smaller(safe, 2 * span), shortest), longest);
}

static int check_delay_time(Instance *m, const Delay *delay) {
    const double time = m->v[delay->time];
    if (!(time >= 0 && time <= m->v[delay->longest]))
        return fail(m, "a delay time is negative, or above its maximum", delay->place);
    if (time == 0 && !delay->may_be_zero && !delay->time_varies)
        return fail(m, "this delay time can be zero only if the model is built with it so",
                    delay->place);
    return 0;
}

/* Adds the present to a history, as reached in continuous time. Returns 1 on failure. */
int record_point(Instance *m, int index, double value) {
    const Delay *delay = &MODEL.delays[index];
    History *history = &m->histories[index];
    Series *points = &history->points;
    const Point now = {m->v[SLOT_TIME], value};
    if (history->window.is_held) return 0;
    while (points->count > 1 && points->at[points->count - 1].t > now.t) points->count--;
    if (points->count) {
        const Point *last = &points->at[points->count - 1];
        if (last->t >= now.t) return 0;
        /* Points too close together would only add rounding noise. */
        if (points->count > 1 && now.t - last->t < 1e-6 * (last->t - last[-1].t)) points->count--;
    }
    if (append(m, points, now, oldest_needed(m, delay))) return 1;
    history->window.peak = larger(history->window.peak, fabs(value));
    adapt_step(m, time_scale(m, delay), history);
    return 0;
}

int record_delays(Instance *m) {
    for (int i = 0; i < MODEL.n_delays; i++) {
        const Delay *delay = &MODEL.delays[i];
        if (check_delay_time(m, delay)) return 1;
        if (is_moving(m, delay) && record_point(m, i, m->v[delay->argument])) return 1;
    }
    return 0;
}

/* Moves a window past the breaks up to t, and lowers *echoes to theirs. Says if it moved. */
int pass_breaks(History *history, double t, double *echoes) {
    const Series *breaks = &history->breaks;
    const size_t due = count_until(breaks, t, 1);
    const double after = due ? breaks->at[due - 1].t : -INFINITY;
    const int moved = after != history->window.after;
    if (moved && due) *echoes = smaller(*echoes, breaks->at[due - 1].value + 1);
    history->window.after = after;
    history->window.before = due < breaks->count ? breaks->at[due].t : INFINITY;
    return moved;
}

int release_breaks(Instance *m, int index, double *echoes) {
    const Delay *delay = &MODEL.delays[index];
    const double t = m->v[SLOT_TIME], time = m->v[delay->time];
    return pass_breaks(&m->histories[index], t - time + rounding(fabs(t) + time), echoes);
}

double cosim_overdue(Instance *m, int index, int side, double time) {
    const Window *window = &m->histories[index].window;
    const double t = m->v[SLOT_TIME], slack = 2 * rounding(fabs(t) + time);
    const double past = side ? t - time - window->before : window->after - (t - time) - slack;
    return isfinite(past) ? past : -1;
}

int is_jump(const Instance *m, const Window *window, double from, double to) {
    return fabs(to - from) > 1e-3 * delay_tolerance(m) * larger(window->peak, fabs(to));
}

/* After a split at t. */
double first_step(const Window *window, double t, double scale) {
    const double first = FIRST_STEP * scale;
    return larger(smaller(first, (t - window->last_split) / 16), 1e-2 * first);
}

/* Adds the value that an event has left. `echoes` is infinite if the event changed nothing. */
int split_history(Instance *m, int index, double echoes) {
    const Delay *delay = &MODEL.delays[index];
    History *history = &m->histories[index];
    Series *points = &history->points, *breaks = &history->breaks;
    Window *window = &history->window;
    if (window->is_held) return 0;
    const double t = m->v[SLOT_TIME], value = m->v[delay->argument];
    const double left = points->at[points->count - 1].value, oldest = oldest_needed(m, delay);
    if (check_delay_time(m, delay)) return 1;
    if (is_moving(m, delay) ? isinf(echoes) : value == left) return 0;

    if (record_point(m, index, left)) return 1;
    if (points->count > 1 && points->at[points->count - 2].t == t) points->count--;
    if (append(m, points, (Point){t, value}, oldest)) return 1;
    window->peak = larger(window->peak, fabs(value));
    const int jumps = is_jump(m, window, left, value);
    const int listed = breaks->count && breaks->at[breaks->count - 1].t == t;
    if (listed) {
        breaks->at[breaks->count - 1].value = smaller(breaks->at[breaks->count - 1].value, echoes);
    } else if ((jumps || echoes < BEND_ECHOES) &&
               append(m, breaks, (Point){t, jumps ? 0 : echoes}, oldest)) {
        return 1;
    }
    if (t > window->last_split) {
        window->step = first_step(window, t, time_scale(m, delay));
        window->last_split = t;
    }
    release_breaks(m, index, &echoes);
    return 0;
}

double next_delay_event(const Instance *m, int index) {
    const Delay *delay = &MODEL.delays[index];
    const History *history = &m->histories[index];
    const double t = m->v[SLOT_TIME];
    double next = delay->time_varies ? INFINITY : history->window.before + m->v[delay->time];
    if (is_moving(m, delay) && time_scale(m, delay) > 0 && !history->window.is_held) {
        const double step = larger(history->window.step, 1e-2 * FIRST_STEP * time_scale(m, delay));
        next = smaller(next, t + larger(step, 1e3 * rounding(t)));
    }
    return next;
}

void clear_history(History *history) {
    history->points.count = history->breaks.count = 0;
    history->window = (Window){-INFINITY, INFINITY, 0, 0, -INFINITY, 0};
}

/* Replaces a history by a value, so that a run starts at rest. Or holds the result at a value, for
 * an importer that keeps the history itself. Returns 1 on failure. */
int set_delay(Instance *m, const Entry *entry, double value) {
    int index = 0;
    while (MODEL.delays[index].delayed != entry->slot) index++;
    clear_history(&m->histories[index]);
    m->histories[index].window.is_held = entry->role == DELAY_RESULT;
    m->v[entry->slot] = value;
    m->now.fresh = 0;
    m->now.disturbed = 1;
    return record_point(m, index, value);
}
