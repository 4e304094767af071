/* What a worked study needs beside corrfit's public API: printing, checking and plotting.
 *
 * A study renders its own page as it runs. Comments that open with two stars are its prose: the
 * first line of the first is the title, and indented lines are shown as they stand. Whatever the
 * study prints or plots follows the piece of code that did so.
 */
#ifndef STUDY_H
#define STUDY_H

#include <corrfit/corrfit.h>

#include <math.h>
#include <stdbool.h>

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* The program's argument is the path of the page. The end gives its exit status. */
#define study_begin(argc, argv) study_open(__FILE__, argc, argv)
int study_end(void);

/* Pass `&fault` to the library; OK ends the study with that error if the call fails. */
extern cf_error fault;
#define OK(call) study_require(call, __LINE__)

/* One line of output, formatted as by printf. */
#define say(...) study_say(__LINE__, __VA_ARGS__)

/* Print a figure beside the one expected. The study fails unless they agree. */
#define check(what, found, expected, tolerance)                                                    \
    study_check(__LINE__, what, found, expected, tolerance)
#define check_that(what, holds) study_check_that(__LINE__, what, holds)

/* A result's warnings; whether it has one with this code; and a figure of its report. */
#define show_warnings(result) study_show_warnings(__LINE__, result)
bool warns(const cf_result *result, const char *code);
#define show_figure(result, name) study_show_figure(__LINE__, result, name)

/* The option that writes a result's full report beside the page, and so lets it show figures. */
const char *report_as(const char *name);

/* A formatted string that lasts as long as the study, for options and paths into a result. */
const char *text(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* A plot of the study's own. Series follow it, each in a new colour. */
enum { LOG_X = 1, LOG_Y = 2 };
#define plot(caption, x_label, y_label, axes) study_plot(__LINE__, caption, x_label, y_label, axes)
void plot_line(const char *label, const double *x, const double *y, size_t count);
void plot_points(const char *label, const double *x, const double *y, size_t count);

void study_open(const char *source, int argc, char **argv);
void study_require(cf_status status, int line);
void study_say(int line, const char *format, ...) __attribute__((format(printf, 2, 3)));
void study_check(int line, const char *what, double found, double expected, double tolerance);
void study_check_that(int line, const char *what, bool holds);
void study_show_warnings(int line, const cf_result *result);
void study_show_figure(int line, const cf_result *result, const char *name);
void study_plot(int line, const char *caption, const char *x_label, const char *y_label,
                unsigned axes);

#endif
