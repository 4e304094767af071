#include "fit/settings.h"

#include "core/number.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

enum { HIGHEST_DEGREE = 60, MOST_SAMPLES = 1000000, MOST_DIGITS = 15 };

const cf_option cf_fit_options[] = {
    {"model", "FORMULA", CF_OPTION_REPEAT,
     "'y = ...', or catalog:NAME to refit a published form; several share their parameters"},
    {"poly", "'y ~ x1, x2'", 0, "the full polynomial in these inputs"},
    {"degree", "S|LOW:HIGH", 0, "the polynomial's total degree, or a ladder of degrees"},
    {"tolerance", "T", 0, "take the lowest degree whose largest error is within T"},
    {"norm", CF_NORM_WORDS, CF_OPTION_CHOICE, "what to minimise; default two-step"},
    {"slack", "SHARE", 0, "step 2 may exceed the minimax error by this share; default 5%"},
    {"cap", "X", 0, "step 2 may have errors up to X, in place of --slack"},
    {"error", "absolute|relative|log", CF_OPTION_CHOICE,
     "predicted - measured (default), predicted/measured - 1, or ln(predicted/measured)"},
    {"sigma", "NAME=0.5|2%|COLUMN", CF_OPTION_REPEAT,
     "a standard uncertainty; on an input, that input's errors are fitted too"},
    {"start", "NAME=VALUE", CF_OPTION_REPEAT, "a starting value; seldom needed"},
    {"bound", "NAME=LOW:HIGH", CF_OPTION_REPEAT, "limits on a parameter; either may be empty"},
    {"fix", "NAME=VALUE", CF_OPTION_REPEAT, "hold a parameter at this value"},
    {"require", "CONDITION", CF_OPTION_REPEAT,
     "'b + c == 1', 'y > 0', 'deriv(y, x) >= 0', 'y == 0 at x=0' or 'predicted <= measured'"},
    {"reject", "X", 0, "drop gross measurements until the minimax error is at most X"},
    {"max-rejected", "SHARE|N", 0, "the most rows that --reject may drop; default 5%"},
    {"source", "COLUMN", 0, "the column that names each lab or rig; default source"},
    {"per-source", "NAMES", CF_OPTION_REPEAT, "parameters that get a value for each source"},
    {"equal-sources", NULL, 0, "weigh each source the same, however many rows it has"},
    {"cv", "K|COLUMN", 0, "cross-validate in K folds, or leave out each value of the column"},
    {"select", NULL, 0, "keep only the terms that earn their place under cross-validation"},
    {"round", "N", 0, "round each parameter to N digits in turn, refitting the rest"},
    {"trade", NULL, 0, "show how the mean error falls as the slack grows"},
    {"bootstrap", "N", 0, "standard errors and 95% intervals from N resampled fits"},
    {"bootstrap-by", "COLUMN", 0, "resample whole runs or sources in place of single rows"},
    {"starts", "N", 0, "points to draw in the search of a nonlinear fit; 0 keeps to --start"},
    {"seed", "N", 0, "for starts, folds and bootstrap samples; default 1"},
    {"name", "NAME", 0, "the closure's name; default: the output's with _closure"},
    {"residuals", "FILE", CF_OPTION_OUTPUT | CF_OPTION_TABLE,
     "write each row's prediction and error, and the held-out ones of --cv"},
    {"reconciled", "FILE", CF_OPTION_OUTPUT | CF_OPTION_TABLE,
     "write each measurement's reconciled value and its correction in sigmas"},
    {0},
};

const char *cf_fit_norm_word(cf_norm norm)
{
    static const char *const words[] = {"two-step", "minimax", "l1", "l2"};
    return words[norm];
}

const char *cf_fit_measure_word(cf_fit_measure measure)
{
    static const char *const words[] = {"absolute", "relative", "log"};
    return words[measure];
}

static cf_status check_combinations(const cf_args *args, cf_error *error)
{
    static const char *const needs[][2] = {{"poly", "degree"},
                                           {"degree", "poly"},
                                           {"tolerance", "poly"},
                                           {"max-rejected", "reject"},
                                           {"bootstrap-by", "bootstrap"},
                                           {"reconciled", "sigma"}};
    static const char *const clashes[][2] = {{"model", "poly"}, {"slack", "cap"}};

    if (!cf_args_has(args, "model") && !cf_args_has(args, "poly"))
        return cf_refuse(error, NULL, "give --model 'y = a*x^b', or --poly 'y ~ x' --degree 2",
                         "there is nothing to fit");
    for (size_t i = 0; i < CF_COUNT(clashes); i++)
        if (cf_args_has(args, clashes[i][0]) && cf_args_has(args, clashes[i][1]))
            return cf_refuse(error, NULL, "give one of them", "--%s and --%s exclude each other",
                             clashes[i][0], clashes[i][1]);
    for (size_t i = 0; i < CF_COUNT(needs); i++)
        if (cf_args_has(args, needs[i][0]) && !cf_args_has(args, needs[i][1]))
            return cf_refuse(error, NULL, "see corrfit fit --help", "--%s needs --%s", needs[i][0],
                             needs[i][1]);
    return CF_OK;
}

/* An error level in the fitted measure. A percentage makes sense only for ratios. */
static cf_status read_level(const cf_fit_settings *settings, const char *option, double *level,
                            cf_error *error)
{
    const char *text = cf_args_text(settings->args, option);
    if (!text || !strchr(text, '%'))
        return cf_args_positive(settings->args, option, level, error);
    if (settings->measure == CF_FIT_ABSOLUTE || cf_args_has(settings->args, "sigma"))
        return cf_refuse(error, NULL,
                         "give a plain number, or use --error relative without --sigma",
                         "--%s %s is a percentage, and the errors are %s", option, text,
                         cf_args_has(settings->args, "sigma") ? "counted in sigmas" : "absolute");
    CF_TRY(cf_parse_share(option, text, level, error));
    if (settings->measure == CF_FIT_LOG)
        *level = log1p(*level);
    return CF_OK;
}

static cf_status read_goal(cf_fit_settings *settings, cf_error *error)
{
    const cf_args *args = settings->args;
    cf_fit_goal *goal = &settings->goal;
    *goal = (cf_fit_goal){.norm = (cf_norm)cf_args_choice(args, "norm", CF_TWO_STEP),
                          .slack = 0.05,
                          .cap = NAN,
                          .tolerance = INFINITY};
    if (goal->norm != CF_TWO_STEP && (cf_args_has(args, "slack") || cf_args_has(args, "cap")))
        return cf_refuse(error, cf_args_has(args, "cap") ? "--cap" : "--slack",
                         "leave out --norm: the two-step fit is the least mean error under a cap",
                         "it limits step 2 of the two-step fit, and the norm is %s",
                         cf_fit_norm_word(goal->norm));
    CF_TRY(cf_args_share(args, "slack", &goal->slack, error));
    CF_TRY(read_level(settings, "cap", &goal->cap, error));
    return read_level(settings, "tolerance", &goal->tolerance, error);
}

static bool is_degree(double value)
{
    return value >= 0 && value <= HIGHEST_DEGREE && value == floor(value);
}

static cf_status read_degrees(cf_fit_settings *settings, cf_error *error)
{
    const char *text = cf_args_text(settings->args, "degree");
    double low = NAN;
    double high = NAN;
    if (!text)
        return CF_OK;
    if (strchr(text, ':'))
        CF_TRY(cf_parse_range("degree", text, &low, &high, error));
    else if (cf_number_parse(text, &low))
        high = low;
    if (!is_degree(low) || !is_degree(high))
        return cf_refuse(error, "--degree", "write --degree 3, or --degree 2:7 for a ladder",
                         "'%s' is not a whole number from 0 to %d, or a range of them", text,
                         HIGHEST_DEGREE);
    settings->lowest_degree = (size_t)low;
    settings->highest_degree = (size_t)high;
    if (low < high && !isnan(settings->reject))
        return cf_refuse(error, "--reject", "choose the degree first, then reject at that degree",
                         "each degree of a ladder would drop other rows, and their errors could "
                         "not be compared");
    return CF_OK;
}

cf_status cf_fit_settings_read(const cf_args *args, cf_fit_settings *settings, cf_error *error)
{
    *settings = (cf_fit_settings){
        .args = args,
        .measure = (cf_fit_measure)cf_args_choice(args, "error", CF_FIT_ABSOLUTE),
        .reject = NAN,
        .starts = SIZE_MAX,
        .seed = 1,
        .select = cf_args_has(args, "select"),
        .equal_sources = cf_args_has(args, "equal-sources"),
    };
    CF_TRY(check_combinations(args, error));
    CF_TRY(read_goal(settings, error));
    CF_TRY(read_level(settings, "reject", &settings->reject, error));
    CF_TRY(read_degrees(settings, error));
    CF_TRY(cf_args_whole(args, "starts", 0, MOST_SAMPLES, &settings->starts, error));
    CF_TRY(cf_args_whole(args, "bootstrap", 20, MOST_SAMPLES, &settings->bootstrap, error));
    CF_TRY(cf_args_whole(args, "round", 1, MOST_DIGITS, &settings->round, error));
    return cf_args_whole(args, "seed", 0, SIZE_MAX, &settings->seed, error);
}
