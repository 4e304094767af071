/** Bubble diameter under pulsed heating
 *
 * Levin (2023) filmed bubbles in subcooled water at 110 kPa and 0.22 m/s while the wall heated at
 * thousands of kelvin per second. Does any published relation give their diameters, and can we do
 * better? The command line does the same with `fits/bubble-diameter.fit`.
 */
#include "kit/study.h"

/** The catalogue's relations are in SI, and take water's properties from the pressure. The data
 * lacks the pressure and the velocity, so we add them as we read it. */
static cf_table *read_data(void)
{
    cf_table *data;
    OK(cf_table_read(CF_LIST("datasets/transient-boiling.csv"),
                     CF_LIST("let=p (kPa) = 110", "let=v (m/s) = 0.22"), &data, &fault));
    say("%zu points", cf_table_rows(data));
    return data;
}

/** Prodanovic's relation was fitted to steady boiling, and is several times too large here. Levin's
 * constants for the same form were fitted to this very data, so their score is no prediction. */
static void audit_the_literature(const cf_table *data)
{
    const char *names[] = {"prodanovic", "prodanovic-levin", "unal-levin", "unal",
                           "tolubinsky-kostanchuk"};
    cf_model *models[COUNT(names)];
    cf_result *audit;
    for (size_t i = 0; i < COUNT(names); i++)
        OK(cf_model_open(text("catalog:%s", names[i]), data, NULL, &models[i], &fault));
    OK(cf_audit(data, models, COUNT(models), CF_LIST("cluster=run", report_as("literature")),
                &audit, &fault));

    double mean[COUNT(names)];
    for (size_t i = 0; i < COUNT(names); i++) {
        mean[i] = 100 * cf_result_number(audit, text("models.%zu.statistics.mape", i));
        say("%-22s mean error %6.1f%%", names[i], mean[i]);
        cf_model_free(models[i]);
    }
    check("Prodanovic's error in %", mean[0], 679, 0.5);
    check("Levin's", mean[1], 14.7, 0.05);
    check("Unal's with m = 0.8", mean[2], 29.4, 0.05);
    cf_result_free(audit);
}

/** Levin's refit prints five constants. But at one pressure the density ratio never changes, so
 * this data cannot fix its exponent, and the printed value says nothing about other pressures. */
static void refit_the_published_form(const cf_table *data)
{
    cf_result *fit;
    OK(cf_fit(data, CF_LIST("model=catalog:prodanovic", "error=log"), &fit, &fault));
    show_warnings(fit);
    check_that("the refit says what the data cannot tell", warns(fit, "not-identifiable"));
    cf_result_free(fit);
}

/** A plain power law in what was varied needs four constants, and in log error it is solved
 * exactly. The points of a run lie on one smoothed trend, so the honest test holds out whole runs.
 */
static void fit_a_new_closure(const cf_table *data)
{
    cf_result *fit;
    OK(cf_fit(
        data,
        CF_LIST("model=d = A*(T_w-102.3)^b*dT_sub^c*q^e", "error=log", "cv=run", report_as("fit")),
        &fit, &fault));
    check("the minimax error", cf_result_number(fit, "fit.minimax"), 0.43935018, 1e-8);
    check("with 5% slack, the largest error", cf_result_number(fit, "fit.max"), 0.46131769, 1e-8);
    check("and the mean", cf_result_number(fit, "fit.mean"), 0.13155622, 1e-8);
    check("b", cf_result_number(fit, "parameters.b.value"), 2.4988015, 1e-7);
    say("mean relative error: %.1f%% fitted, %.1f%% on runs held out",
        100 * cf_result_number(fit, "statistics.mape"),
        100 * cf_result_number(fit, "validation.mape"));
    show_figure(fit, "parity");
    cf_result_free(fit);
}

/** The publication's two-step method has no slack. Its second step then changes nothing, and the
 * mean log error stays at 0.1393. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    cf_table *data = read_data();
    audit_the_literature(data);
    refit_the_published_form(data);
    fit_a_new_closure(data);
    cf_table_free(data);
    return study_end();
}
