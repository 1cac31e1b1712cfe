/* Where a loop has several solutions, a trial point may jump to another. So a step that is tried
 * again starts from the solutions of the last one that was accepted. A solver that only looks back
 * into a step, and returns to its end, finds the solutions there as it left them. */
#include "parts.h"

/* No one-step method has this many stages. An importer that moves on so often without completing
 * a step, as FMPy with CVODE, has accepted each point that it moves on from. */
#define MOST_STAGES 16

void move_guesses(double *v, GuessMove move) {
    for (int i = 0; i < MODEL.n_running_loops; i++) {
        const Loop *loop = &MODEL.loops[i];
        for (const Unknown *u = loop->unknowns; u < loop->unknowns + loop->n; u++) {
            if (move == GO_BACK) {
                v[u->ahead] = v[u->guess];
                v[u->guess] = v[u->accepted];
            } else if (move == RETURN) {
                v[u->guess] = v[u->ahead];
            } else {
                v[u->guess] = v[u->accepted] = v[move == ACCEPT ? u->guess : u->slot];
            }
        }
    }
}

/* Call it before the time changes to t. */
void follow_steps(Instance *m, double t) {
    const int forwards = t > m->v[SLOT_TIME];
    if (m->now.advances <= MOST_STAGES) m->now.advances = forwards ? m->now.advances + 1 : 0;
    if (!forwards) {
        m->now.left_at = m->v[SLOT_TIME];
        move_guesses(m->v, GO_BACK);
    } else if (m->now.advances > MOST_STAGES) {
        move_guesses(m->v, ACCEPT);
    } else if (t == m->now.left_at) {
        move_guesses(m->v, RETURN);
    }
}

void accept_guesses(Instance *m) {
    if (m->now.advances <= MOST_STAGES) m->now.advances = 0;
    m->now.left_at = -INFINITY;
    move_guesses(m->v, ACCEPT);
}
