/** Emissivity through melting
 *
 * Kosenkov and Sagadeev (2024) measured the emissivity of three metals, solid and liquid. It jumps
 * on melting, so one smooth formula cannot serve. The recipe is `fits/emissivity.fit`.
 */
#include "kit/study.h"

static cf_table *read_rows(const char *condition)
{
    cf_table *rows;
    OK(cf_table_read(CF_LIST("datasets/emissivity.csv"), CF_LIST(text("where=%s", condition)),
                     &rows, &fault));
    return rows;
}

/** We fit two lines with a jump, and let the fit find where it is. Data can place a jump only
 * between two neighbouring points, so the test is whether those two enclose the melting point. */
static void find_the_jump(const char *metal, double melting_point)
{
    cf_table *rows = read_rows(text("metal == \"%s\"", metal));
    cf_result *fit;
    cf_model *model;
    OK(cf_fit(rows, CF_LIST("model=emissivity = if(T < T_jump, a + b*T, c + d*T)"), &fit, &fault));
    OK(cf_result_model(fit, &model, &fault));
    const double *T = cf_table_numbers(rows, "T");
    double jump = cf_result_number(fit, "parameters.T_jump.value");
    double below = 0;
    double above = INFINITY;
    for (size_t i = 0; i < cf_table_rows(rows); i++) {
        below = T[i] < jump ? fmax(below, T[i]) : below;
        above = T[i] >= jump ? fmin(above, T[i]) : above;
    }
    check_that(
        text("%s jumps between %g and %g K, and melts at %g K", metal, below, above, melting_point),
        below <= melting_point && melting_point <= above);

    double ends[] = {cf_result_number(fit, "inputs.0.min"), jump - 1e-6, jump,
                     cf_result_number(fit, "inputs.0.max")};
    double lines[COUNT(ends)];
    for (size_t i = 0; i < COUNT(ends); i++)
        lines[i] = cf_model_value(model, &ends[i]);
    plot(text("%s: the largest error is %.4f.", metal, cf_result_number(fit, "fit.max")), "T (K)",
         "emissivity", 0);
    plot_points("measured", T, cf_table_numbers(rows, "emissivity"), cf_table_rows(rows));
    plot_line("fitted", ends, lines, COUNT(ends));
    cf_model_free(model);
    cf_result_free(fit);
    cf_table_free(rows);
}

/** One line through solid vanadium is already inside the measurements' own 5 to 8%. */
static void fit_solid_vanadium(void)
{
    cf_table *rows = read_rows("metal == \"V\" and phase == \"solid\"");
    cf_result *fit;
    OK(cf_fit(rows, CF_LIST("model=emissivity = a + b*T", "norm=minimax"), &fit, &fault));
    check("the minimax error", cf_result_number(fit, "fit.max"), 0.009350, 5e-7);
    cf_result_free(fit);
    cf_table_free(rows);
}

/** Foote's formula predicts emissivity from resistivity. On liquid bismuth it is low throughout, by
 * far more than the measurements can be wrong, so it is no substitute for them. */
static void audit_foote(void)
{
    cf_table *rows = read_rows("metal == \"Bi\" and phase == \"liquid\"");
    cf_model *foote;
    cf_result *audit;
    OK(cf_model_open("catalog:foote-bismuth", rows, NULL, &foote, &fault));
    OK(cf_audit(rows, &foote, 1, CF_LIST(report_as("foote")), &audit, &fault));
    check("Foote's shortfall in %",
          100 * (1 - cf_result_number(audit, "models.0.statistics.ratio_mean")), 35.3, 0.05);
    cf_result_free(audit);
    cf_model_free(foote);
    cf_table_free(rows);
}

/** In a simulator, put the known melting point in place of the fitted one: `--fix T_jump=2220`. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    find_the_jump("V", 2220);
    find_the_jump("Sb", 903.8);
    find_the_jump("Bi", 544.5);
    fit_solid_vanadium();
    audit_foote();
    return study_end();
}
