/* What the runtime's files give each other. */
#ifndef COSIM_PARTS_H
#define COSIM_PARTS_H

#include "instance.h"

/* messages.c */
SHARED_COLD fmi2Status log_message(const Instance *m, fmi2Status status, const char *format, ...);
SHARED_COLD fmi2Status log_fault(const Instance *m, fmi2Status status);
SHARED_COLD int fail(Instance *m, const char *text, const char *place);

/* Returns from an FMI function that is called where it must not be. */
#define REQUIRE(m, condition)                                                               \
    do {                                                                                    \
        if (!(m)) return fmi2Error;                                                         \
        if (!(condition))                                                                   \
            return log_message(m, fmi2Error, "%s is not allowed now, or not so", __func__); \
    } while (0)

/* delays.c */
/* A bend comes round a feedback loop smoother each time. After this many, it is no event. */
#define BEND_ECHOES 2

typedef struct {
    double t, value;
} Point;

typedef struct {
    Point *at;
    size_t count, capacity;
} Series;

typedef struct {
    double after, before; /* the breaks between which the delayed time lies until the next event */
    double step, peak, last_split;
    double is_held;
} Window;

struct History {
    Window window;
    Series points, breaks; /* the value of a break counts its echoes */
};

SHARED int reserve(Series *series, size_t count);
SHARED int append(Instance *m, Series *series, Point point, double oldest);
SHARED double interpolate(const Series *series, size_t i, double t);
SHARED void adapt_step(const Instance *m, double scale, History *history);
SHARED int pass_breaks(History *history, double t, double *echoes);
SHARED int is_jump(const Instance *m, const Window *window, double from, double to);
SHARED double first_step(const Window *window, double t, double scale);
SHARED int record_point(Instance *m, int index, double value);
SHARED int record_delays(Instance *m);
SHARED int release_breaks(Instance *m, int index, double *echoes);
SHARED int split_history(Instance *m, int index, double echoes);
SHARED double next_delay_event(const Instance *m, int index);
SHARED void clear_history(History *history);
SHARED_COLD int set_delay(Instance *m, const Entry *entry, double value);

/* pipes.c */
SHARED_COLD int fill_pipe(Instance *m, int index);
SHARED int record_pipe(Instance *m, int index);
SHARED int release_fronts(Instance *m, int index, double *echoes);
SHARED int feed_pipe(Instance *m, int index, double echoes);
SHARED double next_pipe_event(const Instance *m, int index);

/* branches.c */
SHARED double *accepted_point(const Instance *m);
SHARED void move_between(Instance *m, const double *from, const double *to, double share);
SHARED_COLD void walk_here(Instance *m, int stage);
SHARED_COLD void start_tracks(Instance *m);
SHARED int accept_point(Instance *m);
SHARED void follow_steps(Instance *m, double t);

/* jumps.c */
SHARED_COLD void start_gradual(Instance *m);
SHARED int check_gradual(Instance *m);

/* large.c */
SHARED_COLD int allocate_large_loops(Instance *m);
SHARED_COLD void free_large_loops(Instance *m);

/* newton.c */
SHARED size_t newton_size(const Loop *loop);
SHARED_INLINE int all_finite(const double *values, int n);
SHARED_COLD void warn_of_singular_loops(Instance *m);

/* evaluation.c */
SHARED_INLINE void run(Instance *m, Procedure *procedure, double *results);
SHARED_INLINE void refresh_parameters(Instance *m);
SHARED_INLINE void move_to(Instance *m, double t, const double *x);
SHARED_COLD int blame(Instance *m, int stage);
SHARED_INLINE int compute(Instance *m, int stage);
SHARED_INLINE int is_sound(const Instance *m, int stage);
SHARED_INLINE double crossing_value(const Instance *m, const Crossing *crossing);
SHARED_COLD const char *last_switched(const Instance *m);
SHARED_COLD int yields(Instance *m, const Crossing *crossing, double miss);
SHARED int settle(Instance *m, double *echoes);
SHARED int act(Instance *m, Procedure *actions);
SHARED_COLD int evaluate_across_event(Instance *m, int stage);
SHARED_INLINE int evaluate(Instance *m, int stage);
SHARED_INLINE int get_indicators(Instance *m, double *z);
SHARED_INLINE int glance_at_indicators(Instance *m, double t, const double *x, double *z);

/* initialization.c */
SHARED_COLD int initialize(Instance *m);
SHARED_COLD int finish_initialization(Instance *m);

/* events.c */
SHARED int record_history(Instance *m);
SHARED int open_event(Instance *m);
SHARED void schedule(Instance *m);
SHARED int remember(Instance *m);
SHARED int act_on_states(Instance *m, Procedure *actions);
SHARED int run_event(Instance *m);

/* lifecycle.c */
SHARED size_t values_size(void);
SHARED fmi2Status end_with_fault(Instance *m);
SHARED_INLINE int finish_event(Instance *m);
SHARED void choose_nominals(Instance *m);
SHARED void pass_nominals(Instance *m);

/* access.c */
SHARED_INLINE const Entry *find(Instance *m, fmi2ValueReference reference, Type type);
SHARED_INLINE int catch_up(Instance *m);

/* cosimulation.c */
SHARED Ode *new_solver(Instance *m);

#endif
