/* FMI: the state of an instance as one block of bytes, which is also its serialised form. */
#include <stdint.h>

#include "parts.h"

typedef struct {
    uint64_t size; /* of the whole block */
    uint64_t checksum; /* only when serialised */
    Progress now;
} Snapshot;

/* One walk over the state serves to measure, to save and to load it. */
typedef struct {
    enum { MEASURE, SAVE, LOAD } direction;
    char *block;
    size_t size;
} Transfer;

static void transfer(Transfer *to, void *data, size_t size) {
    if (size && to->direction == SAVE) memcpy(to->block + to->size, data, size);
    if (size && to->direction == LOAD) memcpy(data, to->block + to->size, size);
    to->size += size;
}

static int transfer_series(Transfer *to, Series *series) {
    uint64_t count = series->count;
    transfer(to, &count, sizeof count);
    if (!reserve(series, (size_t)count)) return 0;
    series->count = (size_t)count;
    transfer(to, series->at, series->count * sizeof(Point));
    return 1;
}

/* Returns the size of the block, or 0 if memory runs out. */
COLD size_t transfer_state(Instance *m, Transfer to) {
    to.size = offsetof(Snapshot, now);
    transfer(&to, &m->now, sizeof m->now);
    transfer(&to, m->v, values_size() * sizeof(double));
    if (m->ode) {
        if (to.direction == SAVE) ode_save(m->ode, (double *)(to.block + to.size));
        if (to.direction == LOAD) ode_load(m->ode, (double *)(to.block + to.size));
        if (to.direction == LOAD && !is_starting(m)) pass_nominals(m);
        m->ode->tolerance = m->now.tolerance;
        to.size += ode_memory_size(m->ode) * sizeof(double);
    }
    for (History *history = m->histories; history < m->histories + N_HISTORIES; history++) {
        transfer(&to, &history->window, sizeof history->window);
        if (!transfer_series(&to, &history->points) || !transfer_series(&to, &history->breaks))
            return 0;
    }
    return to.size;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state) {
    Instance *m = c;
    REQUIRE(m, state && MODEL.can_save);
    const size_t size = transfer_state(m, (Transfer){MEASURE, NULL, 0});
    Snapshot *snapshot = realloc(*state, size);
    if (!snapshot) return log_message(m, fmi2Error, "out of memory");
    snapshot->size = transfer_state(m, (Transfer){SAVE, (char *)snapshot, 0});
    snapshot->checksum = 0;
    *state = snapshot;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state) {
    Instance *m = c;
    REQUIRE(m, state);
    if (transfer_state(m, (Transfer){LOAD, state, 0})) return fmi2OK;
    m->now.mode = ENDED;
    return log_message(m, fmi2Error, "out of memory");
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    (void)c;
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

/* FNV-1a, started from the GUID and the interface, so that no other model's state is accepted. */
static uint64_t checksum(const Instance *m, const fmi2Byte *bytes, size_t size) {
    uint64_t sum = 14695981039346656037u + (m->ode != NULL);
    for (const char *letter = MODEL.guid; *letter; letter++)
        sum = (sum ^ (uint8_t)*letter) * 1099511628211u;
    for (size_t i = offsetof(Snapshot, now); i < size; i++)
        sum = (sum ^ (uint8_t)bytes[i]) * 1099511628211u;
    return sum;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    REQUIRE((Instance *)c, state && size);
    *size = (size_t)((Snapshot *)state)->size;
    return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
    Snapshot *snapshot = state;
    REQUIRE((Instance *)c, snapshot && bytes && size >= snapshot->size);
    snapshot->checksum = checksum(c, state, (size_t)snapshot->size);
    memcpy(bytes, snapshot, (size_t)snapshot->size);
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    Snapshot head = {0};
    REQUIRE((Instance *)c, bytes && state);
    if (size >= sizeof head) memcpy(&head, bytes, sizeof head);
    if (head.size < sizeof head || head.size > size ||
        head.checksum != checksum(c, bytes, (size_t)head.size))
        return log_message(c, fmi2Error, "this is not a state of this FMU, or it is damaged");
    if (!(*state = malloc((size_t)head.size))) return log_message(c, fmi2Error, "out of memory");
    memcpy(*state, bytes, (size_t)head.size);
    return fmi2OK;
}
