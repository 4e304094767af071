/** Two-phase flow through a packed bed
 *
 * Levin (2023) fitted six coefficients of a model for steam and water in a bed of spheres to 430
 * experiments. Temperature, pressure, pressure drop and flow were all measured with error, and some
 * measurements were gross. His data is not published, so ours is simulated from his model, with his
 * instruments' errors and eight gross ones planted. The recipe is `fits/packed-bed.fit`.
 */
#include "kit/study.h"

/** Water at `T` flashes to the quality `x`. Slip gives the mixture's density, and it expands
 * through the bed with a polytropic exponent `n`. With a sigma on every measured quantity, the fit
 * finds their true values too, and counts each correction in sigmas. No instrument should need more
 * than 3. */
static cf_result *fit_with_all_errors(const cf_table *data)
{
    const char *const options[] = {
        "let=p = 1000*P1",
        "let=x = water_cp_l(p)*(T - water_tsat(p))/water_h_lv(p)",
        "let=Omega = 1/(1 + C1*(1 - x)/x)",
        "let=s = 1 + C2*Omega*(1 - Omega)/(P1/1000)^C3",
        "let=phi = 1/(1 + s*water_rho_v(p)/water_rho_l(p)*(1 - x)/x)",
        "let=rho = water_rho_l(p)*(1 - phi) + water_rho_v(p)*phi",
        "let=n = C4 + C5*(1 - exp(-x/C6))",
        "let=bed = 2/50*0.2/(0.39*(1 - 0.39))",
        "model=G = sqrt(2*n/(3*(n + 1))*bed*p*rho*(1 - (1 - dP/P1)^((n + 1)/n)))",
        "sigma=T=1, P1=2, dP=1, G=1.66667%",
        "bound=C1=0.01:1, C2=0:30, C3=0:1, C4=0.1:1.3, C5=0:1.2, C6=0.01:1",
        "reject=3",
        report_as("fit"),
        NULL};
    cf_result *fit;
    OK(cf_fit(data, options, &fit, &fault));
    say("after cleaning, the largest correction is %.2f sigma at least, and %.2f as fitted",
        cf_result_number(fit, "fit.minimax"), cf_result_number(fit, "fit.max"));
    show_warnings(fit);
    show_figure(fit, "corrections");
    return fit;
}

/** The simulation marks the experiments that it spoiled, so we can see whether those were dropped.
 */
static void check_the_rejected(const cf_table *data, const cf_result *fit)
{
    size_t count = cf_result_count(fit, "rejected");
    double planted = 0;
    for (size_t i = 0; i < count; i++) {
        size_t row = (size_t)cf_result_number(fit, text("rejected.%zu.row", i));
        planted += cf_table_numbers(data, "gross")[row - 1] != 0;
    }
    check("the count of rejected experiments", (double)count, 8, 0);
    check("of which planted", planted, 8, 0);
}

/** It also knows the true inputs and flow. The closure is far closer to that flow than one
 * measurement is (1.7%), although single coefficients are up to 20% off the printed ones behind the
 * simulation: the data barely tells slip from the polytropic exponent. Use the set together, or not
 * at all. */
static void check_against_the_truth(const cf_table *data, const cf_result *fit)
{
    const double printed[] = {0.0929, 9.82, 0.314, 0.509, 0.5, 0.1};
    for (size_t j = 0; j < COUNT(printed); j++)
        say("C%zu: printed %-7g fitted %.4g", j + 1, printed[j],
            cf_result_number(fit, text("parameters.C%zu.value", j + 1)));

    const double *truth[] = {cf_table_numbers(data, "T_true"), cf_table_numbers(data, "P1_true"),
                             cf_table_numbers(data, "dP_true"), cf_table_numbers(data, "G_true")};
    cf_table *exact;
    cf_model *model;
    cf_result *audit;
    OK(cf_table_from(CF_LIST("T (K)", "P1 (kPa)", "dP (kPa)", "G (kg/m^2/s)"), truth,
                     cf_table_rows(data), &exact, &fault));
    OK(cf_result_model(fit, &model, &fault));
    OK(cf_audit(exact, &model, 1, NULL, &audit, &fault));
    check("the rms error against the true flow, in %",
          100 * cf_result_number(audit, "models.0.statistics.rmspe"), 0, 0.6);
    cf_result_free(audit);
    cf_model_free(model);
    cf_table_free(exact);
}

/** The publication's largest correction fell from 3.68 to 3.14 sigma on cleaning; simulated data
 * cannot repeat those figures. It does not state the unit of pressure in the slip, which is MPa
 * here. */
int main(int argc, char **argv)
{
    cf_table *data;
    study_begin(argc, argv);
    OK(cf_table_read(CF_LIST("datasets/packed-bed/experiments.csv"), NULL, &data, &fault));
    cf_result *fit = fit_with_all_errors(data);
    check_the_rejected(data, fit);
    check_against_the_truth(data, fit);
    cf_result_free(fit);
    cf_table_free(data);
    return study_end();
}
