/* Takes the place of a function in the runtime of OpenModelica's FMUs, where the loader allows it.
 * The original grows the history of a delay without moving the part that has wrapped around,
 * which garbles it. */
#include <stdlib.h>
#include <string.h>

typedef struct {
    char *items;
    int item_size, first, count, capacity;
} RingBuffer;

/* Called when the ring is full, so exactly `first` items have wrapped around. */
__attribute__((visibility("default"))) void expandRingBuffer(RingBuffer *ring) {
    const size_t bytes = (size_t)ring->capacity * (size_t)ring->item_size;
    if (!(ring->items = realloc(ring->items, 2 * bytes))) abort();
    memcpy(ring->items + bytes, ring->items, (size_t)ring->first * (size_t)ring->item_size);
    ring->capacity *= 2;
}
