/* What an instance tells its importer, and the cause of a failure. */
#include <stdarg.h>
#include <stdio.h>

#include "parts.h"

fmi2Status log_message(const Instance *m, fmi2Status status, const char *format, ...) {
    static const char *const categories[] = {"logEvents", "logStatusWarning", "logStatusDiscard",
                                             "logStatusError"};
    char text[2 * TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (m->logger) m->logger(m->environment, m->name, status, categories[status], "%s", text);
    return status;
}

fmi2Status log_fault(const Instance *m, fmi2Status status) {
    return log_message(m, status, "%s at t = %.9g s", m->fault, m->v[SLOT_TIME]);
}

/* The first fault of an evaluation is its cause. */
void cosim_fault(Instance *m, const char *format, ...) {
    if (m->faulty) return;
    m->faulty = 1;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(m->fault, sizeof m->fault, format, arguments);
    va_end(arguments);
}

/* For what goes wrong outside an evaluation. Returns 1. */
int fail(Instance *m, const char *text, const char *place) {
    m->faulty = 0;
    cosim_fault(m, place ? "%s (%s)" : "%s", text, place);
    return 1;
}

void cosim_say(Instance *m, const char *text) {
    const size_t used = strlen(m->words);
    snprintf(m->words + used, sizeof m->words - used, "%s", text);
}

void cosim_say_number(Instance *m, double number) {
    char text[32];
    snprintf(text, sizeof text, "%g", number);
    cosim_say(m, text);
}

void cosim_report(Instance *m, Report kind, const char *place) {
    if (kind == REPORT_ERROR) {
        if (!m->assertion_failed) m->assertion_failed = fail(m, m->words, place);
    } else if (!m->probing) {
        m->now.terminated |= kind == REPORT_TERMINATE;
        log_message(m, kind == REPORT_WARNING ? fmi2Warning : fmi2OK, "%s (%s) at t = %.9g s",
                    m->words, place, m->v[SLOT_TIME]);
    }
    m->words[0] = 0;
}
