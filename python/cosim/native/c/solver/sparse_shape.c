/* What follows from a pattern: groups of columns, and an order of elimination. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sparse.h"

/* Below this size, no order saves what it costs to find. */
#define SMALLEST_ORDERED 13

/* Each group takes every column that still fits (Curtis, Powell and Reid). */
static void group_columns(Shape *shape, int *last_group) {
    int *const columns = shape->grouped;
    for (int j = 0; j < shape->n; j++) columns[j] = j, last_group[j] = -1;
    int *const waiting = last_group + shape->n;
    for (int placed = 0; placed < shape->n; shape->group_starts[++shape->n_groups] = placed) {
        int left = 0;
        for (int next = placed; next < shape->n; next++) {
            const int j = columns[next], end = shape->starts[j + 1];
            int at = shape->starts[j];
            while (at < end && last_group[shape->rows[at]] != shape->n_groups) at++;
            if (at < end) {
                waiting[left++] = j;
                continue;
            }
            columns[placed++] = j;
            for (at = shape->starts[j]; at < end; at++)
                if (!shape->is_long[shape->rows[at]]) last_group[shape->rows[at]] = shape->n_groups;
        }
        memcpy(columns + placed, waiting, (size_t)left * sizeof(int));
    }
}

/* A node of the graph of A + A'. Those of one degree form a list. */
typedef struct {
    int *links, degree, capacity;
    int next, previous;
    int is_hub, stamp;
} Node;

typedef struct {
    Node *nodes;
    int *first; /* by degree */
    int least;
} Graph;

static int add_link(Node *node, int other) {
    if (node->degree == node->capacity) {
        node->capacity = 2 * node->capacity + 6;
        int *links = realloc(node->links, (size_t)node->capacity * sizeof(int));
        if (!links) return 0;
        node->links = links;
    }
    node->links[node->degree++] = other;
    return 1;
}

static void enlist(Graph *graph, int i) {
    Node *node = &graph->nodes[i];
    node->previous = -1;
    node->next = graph->first[node->degree];
    if (node->next >= 0) graph->nodes[node->next].previous = i;
    graph->first[node->degree] = i;
    if (node->degree < graph->least) graph->least = node->degree;
}

static void delist(Graph *graph, int i) {
    const Node *node = &graph->nodes[i];
    if (node->next >= 0) graph->nodes[node->next].previous = node->previous;
    if (node->previous >= 0) graph->nodes[node->previous].next = node->next;
    else graph->first[node->degree] = node->next;
}

/* Drops the link to `gone` and repeated ones, and gives the node and the rest the stamp. */
static void tidy_links(Node *nodes, int i, int gone, int stamp) {
    Node *node = &nodes[i];
    int kept = 0;
    node->stamp = stamp;
    for (int at = 0; at < node->degree; at++) {
        const int other = node->links[at];
        if (other == gone || nodes[other].stamp == stamp) continue;
        nodes[other].stamp = stamp;
        node->links[kept++] = other;
    }
    node->degree = kept;
}

/* Hubs stay out of the graph: each would be gone through at every step, and comes last anyway. */
static int link_nodes(const Shape *shape, Node *nodes) {
    const int most = 16 + (int)(6 * sqrt(shape->n));
    for (int j = 0; j < shape->n; j++) {
        nodes[j].next += shape->starts[j + 1] - shape->starts[j];
        for (int at = shape->starts[j]; at < shape->starts[j + 1]; at++) nodes[shape->rows[at]].next++;
    }
    for (int j = 0; j < shape->n; j++) nodes[j].is_hub = nodes[j].next > 2 * most;
    for (int j = 0; j < shape->n; j++)
        for (int at = shape->starts[j]; !nodes[j].is_hub && at < shape->starts[j + 1]; at++) {
            const int i = shape->rows[at];
            if (!nodes[i].is_hub && !(add_link(&nodes[i], j) && add_link(&nodes[j], i))) return 0;
        }
    return 1;
}

/* Minimum degree: the node with the fewest links goes next, and its neighbours are linked to each
 * other. That takes about as long as one decomposition. Returns 0 when memory runs out. */
static int order_nodes(Shape *shape, Graph *graph) {
    Node *const nodes = graph->nodes;
    int end = shape->n, stamp = 0;
    if (!link_nodes(shape, nodes)) return 0;
    for (int i = 0; i < shape->n; i++) graph->first[i] = -1;
    for (int i = shape->n; i--;) {
        tidy_links(nodes, i, i, ++stamp);
        if (nodes[i].is_hub) shape->order[--end] = i;
        else enlist(graph, i);
    }
    for (int step = 0; step < end; step++) {
        while (graph->first[graph->least] < 0) graph->least++;
        const int gone = shape->order[step] = graph->first[graph->least];
        const Node *own = &nodes[gone];
        delist(graph, gone);
        if (own->degree == end - step - 1) { /* all that are left are linked to each other */
            for (int at = 0; at < own->degree; at++) shape->order[++step] = own->links[at];
            break;
        }
        for (int at = 0; at < own->degree; at++) {
            const int i = own->links[at];
            delist(graph, i);
            tidy_links(nodes, i, gone, ++stamp);
            for (const int *other = own->links; other < own->links + own->degree; other++)
                if (nodes[*other].stamp != stamp && !add_link(&nodes[i], *other)) return 0;
            enlist(graph, i);
        }
    }
    return 1;
}

static int order_columns(Shape *shape, int *work) {
    for (int j = 0; j < shape->n; j++) shape->order[j] = j;
    if (shape->n < SMALLEST_ORDERED) return 1;
    Graph graph = {calloc((size_t)shape->n, sizeof(Node)), work, 0};
    const int done = graph.nodes && order_nodes(shape, &graph);
    for (int i = 0; graph.nodes && i < shape->n; i++) free(graph.nodes[i].links);
    free(graph.nodes);
    return done;
}

Shape *sparse_shape(const Pattern *pattern, int longest) {
    const size_t n = (size_t)pattern->n, count = (size_t)pattern->starts[n];
    Shape *shape = calloc(1, sizeof *shape + (7 * n + 2 + count) * sizeof(int));
    if (!shape) return NULL;
    shape->n = pattern->n;
    shape->count = pattern->starts[n];
    shape->starts = memcpy(shape + 1, pattern->starts, (n + 1) * sizeof(int));
    shape->rows = memcpy(shape->starts + n + 1, pattern->rows, count * sizeof(int));
    shape->order = shape->rows + count;
    shape->group_starts = shape->order + n;
    shape->grouped = shape->group_starts + n + 1;
    shape->is_long = shape->grouped + n;
    for (size_t at = 0; at < count; at++) shape->is_long[shape->rows[at]]++;
    for (size_t i = 0; i < n; i++) shape->n_long += shape->is_long[i] = shape->is_long[i] > longest;
    int *const work = shape->is_long + n;
    group_columns(shape, work);
    if (order_columns(shape, work)) return shape;
    free(shape);
    return NULL;
}
