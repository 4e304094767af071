#include "terminal.h"

#include "core/files.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static const char erase_line[] = "\r\033[K";

static volatile sig_atomic_t interrupted;
static volatile sig_atomic_t interrupts_deferred;
static volatile sig_atomic_t line_shown;
static bool has_terminal;
static double next_drawing;

static void write_raw(const char *text)
{
    ssize_t ignored = write(STDERR_FILENO, text, strlen(text));
    (void)ignored;
}

static void on_interrupt(int number)
{
    interrupted = 1;
    if (interrupts_deferred)
        return;
    write_raw(line_shown ? erase_line : "");
    write_raw("corrfit: interrupted; nothing was written\n");
    /* Dying by the signal tells a shell's loop to stop too. */
    signal(number, SIG_DFL);
    raise(number);
}

static double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool report_progress(void *context, const char *task, double share)
{
    (void)context;
    if (has_terminal && seconds_now() >= next_drawing) {
        next_drawing = seconds_now() + 0.1;
        line_shown = 1;
        fprintf(stderr, "%scorrfit: %.60s %3.0f%%", erase_line, task, 100 * share);
    }
    return !interrupted;
}

const cf_progress *open_terminal(void)
{
    static const cf_progress progress = {report_progress, NULL};
    static const int interrupts[] = {SIGINT, SIGTERM, SIGHUP};
    for (size_t i = 0; i < CF_COUNT(interrupts); i++)
        if (signal(interrupts[i], on_interrupt) == SIG_IGN)
            signal(interrupts[i], SIG_IGN);
    /* A closed pipe or a size limit becomes a failed write, which leaves no staged file behind. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    has_terminal = isatty(STDERR_FILENO);
    next_drawing = seconds_now() + 0.3; /* quick work shows no line at all */
    return &progress;
}

void clear_progress(void)
{
    if (line_shown)
        fputs(erase_line, stderr);
    line_shown = 0;
}

void defer_interrupts(bool deferred)
{
    interrupts_deferred = deferred;
}

cf_status unless_reader_left(cf_status written)
{
    return written == CF_IO_FAILED && errno == EPIPE ? CF_OK : written;
}

cf_status print_output(const char *text, cf_error *error)
{
    if (fputs(text, stdout) != EOF && fflush(stdout) == 0)
        return CF_OK;
    return unless_reader_left(cf_file_failed("standard output", "write", error));
}

/* Messages quote users' files, whose control characters must not reach the terminal. */
static void print_visible(const char *text, const char *after)
{
    cf_text line = {0};
    for (; *text; text++)
        cf_text_add_bytes(&line, (unsigned char)*text < ' ' && *text != '\n' ? " " : text, 1);
    fprintf(stderr, "%s%s", cf_text_string(&line), after);
    cf_text_free(&line);
}

void print_warnings(const json_t *warnings)
{
    size_t index;
    json_t *warning;
    json_array_foreach (warnings, index, warning) {
        fputs("corrfit: warning: ", stderr);
        print_visible(cf_json_string_at(warning, "message"), "");
        fprintf(stderr, " [%s]\n", cf_json_string_at(warning, "code"));
    }
}

void print_error(const cf_error *error)
{
    clear_progress();
    fputs("corrfit: ", stderr);
    if (*error->place)
        print_visible(error->place, ": ");
    print_visible(error->cause, "\n");
    if (*error->advice) {
        fputs("  ", stderr);
        print_visible(error->advice, "\n");
    }
}
