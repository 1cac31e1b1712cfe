/* Compiled into an FMU of OpenModelica in place of its spatialDistribution.c. The original moves
 * the contents at every read, also at points that the solver then takes back, and fails where the
 * flow turns. This one only logs what was at the two ends, and looks up when a parcel entered. */
#include "simulation/solver/spatialDistribution.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "util/omc_error.h"

/* A change within this share of the length is a jump, and a move of less is noise. */
#define SLIVER 1e-6

typedef struct {
    double time, x, in0, in1;
    int run;       /* from this entry up to here, x has moved one way only */
    int direction; /* which way */
    int fronts;    /* jumps that have entered so far; the start counts as one */
} Entry;

typedef struct {
    Entry *log;
    int count, capacity;
    double *points, *values; /* the profile at the start, until it has left */
    int length;
} Transport;

static Transport *transport_of(DATA *data, unsigned index) {
    return (Transport *)data->simulationInfo->spatialDistributionData + index;
}

static void *resized(threadData_t *thread, void *memory, size_t bytes) {
    void *moved = realloc(memory, bytes);
    if (!moved) throwStreamPrint(thread, "spatialDistribution is out of memory");
    return moved;
}

SPATIAL_DISTRIBUTION_DATA *allocSpatialDistribution(unsigned count) {
    return calloc(count, sizeof(Transport));
}

void freeSpatialDistribution(SPATIAL_DISTRIBUTION_DATA *all, unsigned count) {
    for (unsigned i = 0; i < count; i++) {
        free(((Transport *)all)[i].log);
        free(((Transport *)all)[i].points);
    }
}

void initSpatialDistribution(DATA *data, threadData_t *thread, unsigned index, real_array *points,
                             real_array *values, unsigned length) {
    Transport *pipe = transport_of(data, index);
    const double *given = points->data;
    int valid = length >= 2 && given[0] == 0 && given[length - 1] == 1;
    for (unsigned i = 1; i < length; i++) valid = valid && given[i] >= given[i - 1];
    if (!valid) throwStreamPrint(thread, "the points of spatialDistribution must rise from 0 to 1");
    pipe->points = resized(thread, pipe->points, 2 * length * sizeof(double));
    pipe->values = pipe->points + length;
    memcpy(pipe->points, given, length * sizeof(double));
    memcpy(pipe->values, values->data, length * sizeof(double));
    pipe->length = (int)length;
    pipe->count = 0;
}

/* The number of entries that lead up to `now`. The others were trials. */
static int entries_before(const Transport *pipe, const Entry *now) {
    int count = pipe->count;
    for (; count > 1; count--) {
        const Entry *last = &pipe->log[count - 1];
        if (last->time < now->time || (last->time == now->time && last->x == now->x)) break;
    }
    return count;
}

/* Drops what had left the pipe by the middle of the log, which no solver goes back to. */
static void forget(Transport *pipe) {
    int first = pipe->count / 2;
    double low = pipe->log[first].x, high = low;
    while (first > 0 && high - low <= 1) {
        first--;
        low = fmin(low, pipe->log[first].x);
        high = fmax(high, pipe->log[first].x);
    }
    if (!first) return;
    pipe->length = 0;
    pipe->count -= first;
    memmove(pipe->log, pipe->log + first, (size_t)pipe->count * sizeof(Entry));
    for (Entry *each = pipe->log; each < pipe->log + pipe->count; each++)
        each->run = each->run > first ? each->run - first : 0;
}

void storeSpatialDistribution(DATA *data, threadData_t *thread, unsigned index, double in0,
                              double in1, double x, int forward) {
    Transport *pipe = transport_of(data, index);
    Entry now = {data->localData[0]->timeValue, x, in0, in1, 0, 0, 1};
    int count = entries_before(pipe, &now);
    /* Of a jump or a standstill, the first and the last entry tell all. */
    if (count > 1 && pipe->log[count - 1].x == x && pipe->log[count - 2].x == x) count--;
    pipe->count = count;
    if (count == pipe->capacity) {
        if (count) forget(pipe);
        const int capacity = 2 * pipe->count + 1024;
        pipe->log = resized(thread, pipe->log, (size_t)capacity * sizeof(Entry));
        pipe->capacity = capacity;
    }
    if (pipe->count) {
        const Entry *last = &pipe->log[pipe->count - 1];
        now.direction = x > last->x ? 1 : x < last->x ? -1 : last->direction;
        now.run = now.direction == -last->direction ? pipe->count - 1 : last->run;
        const double was = forward ? last->in0 : last->in1, is = forward ? in0 : in1;
        const int jumps = fabs(x - last->x) < SLIVER && fabs(is - was) > 1e-4 * fabs(is + was);
        now.fronts = last->fronts + jumps;
    }
    pipe->log[pipe->count++] = now;
}

static double at_start(const Transport *pipe, double place) {
    if (!pipe->length) return NAN;
    const double *points = pipe->points, *values = pipe->values;
    int i = 1;
    while (i < pipe->length - 1 && points[i] < place) i++;
    const double width = points[i] - points[i - 1];
    const double share = width > 0 ? (place - points[i - 1]) / width : 1;
    return values[i - 1] + share * (values[i] - values[i - 1]);
}

static int is_outside(const Entry *entry, double low, double high) {
    return entry->x < low || entry->x > high;
}

/* The last entry, of the first `count`, at which x was not between `low` and `high`, or -1. */
static int last_outside(const Entry *log, int count, double low, double high) {
    int inside = count - 1;
    if (inside < 0 || is_outside(&log[inside], low, high)) return inside;
    while (inside && !is_outside(&log[log[inside].run], low, high)) inside = log[inside].run;
    if (!inside) return -1;
    int outside = log[inside].run;
    while (inside - outside > 1) {
        const int middle = (inside + outside) / 2;
        *(is_outside(&log[middle], low, high) ? &outside : &inside) = middle;
    }
    return outside;
}

/* The value of the parcel that is in the pipe while x is between `low` and `high`. */
static double parcel(const Transport *pipe, const Entry *now, double low, double high) {
    const int count = entries_before(pipe, now), found = last_outside(pipe->log, count, low, high);
    if (found < 0) return at_start(pipe, (count ? pipe->log[0].x : now->x) - low);
    const Entry *before = &pipe->log[found], *after = found + 1 < count ? before + 1 : now;
    const int by_first_end = before->x < low;
    const double share = ((by_first_end ? low : high) - before->x) / (after->x - before->x);
    return by_first_end ? before->in0 + share * (after->in0 - before->in0)
                        : before->in1 + share * (after->in1 - before->in1);
}

double spatialDistribution(DATA *data, threadData_t *thread, unsigned index, double in0, double in1,
                           double x, int forward, double *out1) {
    const Transport *pipe = transport_of(data, index);
    const Entry now = {data->localData[0]->timeValue, x, in0, in1, 0, 0, 1};
    if (out1) *out1 = parcel(pipe, &now, x - 1, x);
    return parcel(pipe, &now, x, x + 1);
}

/* Changes sign when a front leaves. */
double spatialDistributionZeroCrossing(DATA *data, threadData_t *thread, unsigned index,
                                       unsigned relation, double x, int forward) {
    const Transport *pipe = transport_of(data, index);
    const Entry now = {data->localData[0]->timeValue, x, 0, 0, 0, 0, 1};
    const int found = last_outside(pipe->log, entries_before(pipe, &now),
                                   forward ? x - 1 : x - SLIVER, forward ? x + SLIVER : x + 1);
    return found >= 0 && pipe->log[found].fronts % 2 ? 1 : -1;
}
