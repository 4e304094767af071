/* The program's side of the terminal: messages, the progress line, and Ctrl-C. */
#ifndef CORRFIT_TERMINAL_H
#define CORRFIT_TERMINAL_H

#include "core/json.h"

enum { EXIT_LIMIT = 1, EXIT_BAD_INPUT = 2, EXIT_NO_SOLUTION = 3, EXIT_INTERRUPTED = 130 };

/* Sets up signals, and gives the progress line for long work. */
const cf_progress *open_terminal(void);
void clear_progress(void);

/* An interrupt ends the program at once, except while files are staged: then it shows as a failed
 * progress report, so that they can be removed. */
void defer_interrupts(bool deferred);

/* A reader such as `head` may leave early. That is no failure, and the files are still wanted. */
cf_status unless_reader_left(cf_status written);

cf_status print_output(const char *text, cf_error *error);
void print_warnings(const json_t *warnings);
void print_error(const cf_error *error);

#endif
