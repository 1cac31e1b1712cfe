/* Formats the variadic messages of FMI 1 and 2, on processors for which FMPy brings no helper. */

#include <stdarg.h>
#include <stdio.h>

typedef void (*Logger)(void *environment, const char *name, int status, const char *category,
                       const char *message, ...);
typedef void (*Receiver)(void *environment, const char *name, int status, const char *category,
                         const char *text);

typedef union {
    Receiver receiver;
    Logger logger;
} Slot;

static Receiver receiver;

static void format(void *environment, const char *name, int status, const char *category,
                   const char *message, ...) {
    char text[8192];
    va_list arguments;
    va_start(arguments, message);
    vsnprintf(text, sizeof text, message ? message : "", arguments);
    va_end(arguments);
    receiver(environment, name, status, category, text);
}

/* `first` is the logger, with which the callback structure of both versions begins. */
void format_messages(Slot *first) {
    receiver = first->receiver;
    first->logger = format;
}
