/* Solving the initial problem, and starting the run from it. */
#include "parts.h"

#define LONGEST_HOMOTOPY_STEP 0.05
#define SHORTEST_HOMOTOPY_STEP 1e-3
#define MOST_FORCED_STEPS 5

COLD int solve_initial(Instance *m, double homotopy, Wariness wariness) {
    m->faulty = 0;
    m->wariness = wariness;
    m->v[SLOT_HOMOTOPY] = homotopy;
    run(m, MODEL.initialize, NULL);
    const int failed = m->faulty || m->strayed;
    m->strayed = 0;
    m->wariness = WARY;
    return failed;
}

/* From the simplified equations to the actual ones, in steps that keep to one solution. */
COLD int follow_homotopy(Instance *m) {
    int failed = solve_initial(m, 0, LENIENT), forced = 0;
    for (double done = 0, step = LONGEST_HOMOTOPY_STEP; done < 1;) {
        const int wary = step > SHORTEST_HOMOTOPY_STEP && forced < MOST_FORCED_STEPS && !failed;
        const double next = done + step > 1 - 1e-9 ? 1 : done + step;
        const int strayed = solve_initial(m, next, wary ? WARY : LENIENT);
        if (strayed && wary) {
            step /= 4;
            continue;
        }
        failed = strayed;
        done = next;
        forced += !wary;
        step = wary ? smaller(2 * step, LONGEST_HOMOTOPY_STEP) : LONGEST_HOMOTOPY_STEP;
    }
    return failed;
}

/* Returns 1 on failure, and is then tried again at the next call. */
int initialize(Instance *m) {
    if (m->now.initialized) return 0;
    refresh_parameters(m);
    int failed = 1;
    if (MODEL.has_homotopy) {
        run(m, MODEL.guess, NULL);
        failed = follow_homotopy(m);
    }
    if (failed) {
        run(m, MODEL.guess, NULL);
        failed = solve_initial(m, 1, LENIENT);
    }
    start_tracks(m);
    m->now.fresh = m->now.parameters_fresh = 0;
    m->now.initialized = !failed;
    return failed;
}

/* Ends initialisation, and opens the event at the start time. Returns 1 on failure. */
int finish_initialization(Instance *m) {
    if (initialize(m)) return 1;
    for (int i = 0; i < MODEL.n_results; i++)
        if (!MODEL.results[i].stage && !isfinite(m->v[MODEL.results[i].slot]))
            return act(m, MODEL.checks) || blame(m, 0);
    warn_of_singular_loops(m);
    refresh_parameters(m);
    if (act_on_states(m, MODEL.initial_actions) < 0 || compute(m, STAGE_EVENTS)) return 1;
    for (int i = 0; i < MODEL.n_delays; i++)
        if (record_point(m, i, m->v[MODEL.delays[i].argument])) return 1;
    for (int i = 0; i < MODEL.n_pipes; i++)
        if (fill_pipe(m, i)) return 1;
    for (int i = 0; i < MODEL.n_samples; i++) {
        m->v[MODEL.samples[i].last] = -INFINITY;
        m->v[MODEL.samples[i].next] = INFINITY;
    }
    remember(m);
    start_gradual(m);
    m->now.fresh = 0;
    m->now.event_open = m->now.disturbed = 1;
    return 0;
}
