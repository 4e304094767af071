/** Simple formulas with a stated worst error
 *
 * When a function is known but costly, a minimax fit gives the best formula of a chosen form, and
 * the error that it never exceeds. The recipe is `fits/simple-formulas.fit`.
 */
#include "kit/study.h"

enum { POINTS = 1201 };
static double x[POINTS], y[POINTS];

static cf_result *best_formula(cf_list headers, const char *model)
{
    cf_table *table;
    cf_result *fit;
    OK(cf_table_from(headers, (const double *[]){x, y}, POINTS, &table, &fault));
    OK(cf_fit(table, CF_LIST(model, "norm=minimax", "error=relative"), &fit, &fault));
    cf_table_free(table);
    return fit;
}

/* Plots the errors of a printed formula and of the best one, and returns the printed one's largest.
 */
static double plot_errors(const char *printed_name, const cf_result *fit)
{
    static double percent[2][POINTS];
    cf_model *models[2];
    double largest = 0;
    OK(cf_model_open(printed_name, NULL, NULL, &models[0], &fault));
    OK(cf_result_model(fit, &models[1], &fault));
    for (size_t m = 0; m < 2; m++) {
        for (size_t i = 0; i < POINTS; i++)
            percent[m][i] = 100 * (cf_model_value(models[m], &x[i]) / y[i] - 1);
        plot_line(m == 0 ? "printed" : "minimax", x, percent[m], POINTS);
        cf_model_free(models[m]);
    }
    for (size_t i = 0; i < POINTS; i++)
        largest = fmax(largest, fabs(percent[0][i]));
    return largest;
}

/** Zudin and Urtenov (2023) give a bubble's growth, in dimensionless form, as
 *
 *     dR/dt = sqrt(1/2 + sqrt(1/4 + 1/t)),    R(0) = 0
 *
 * Putting t = u^4 removes the singular start, and Simpson's rule does the rest. */
static double radius(double t)
{
    const int intervals = 2000;
    double h = pow(t, 0.25) / intervals;
    double sum = 0;
    for (int i = 1; i <= intervals; i++) {
        double u = i * h;
        double weight = i == intervals ? 1 : i % 2 ? 4 : 2;
        sum += weight * 4 * pow(u, 3) * sqrt(0.5 + sqrt(0.25 + pow(u, -4)));
    }
    return sum * h / 3;
}

/** They blend its two limits with an exponent of 2.68, and claim 1.3%. Both hold. */
static void bubble_growth(void)
{
    for (size_t i = 0; i < POINTS; i++) {
        x[i] = pow(10, -6 + 12.0 * (double)i / (POINTS - 1));
        y[i] = radius(x[i]);
    }
    cf_result *fit = best_formula(CF_LIST("t", "R"), "model=R = ((4/3*t^(3/4))^n + t^n)^(1/n)");
    check("R(1)", radius(1), 1.54714333, 1e-8);
    check("the best n", cf_result_number(fit, "parameters.n.value"), 2.6821, 5e-5);
    check("its largest error in %", 100 * cf_result_number(fit, "fit.max"), 1.274, 5e-4);
    plot("Errors of the blend.", "t", "error (%)", LOG_X);
    check("the printed one's", plot_errors("catalog:zudin-urtenov", fit), 1.3, 0.05);
    cf_result_free(fit);
}

/** Donskoy (2024) finds that a cooled porous heat source starts to melt at
 *
 *     Q = Pe / (1 - 1/cosh(sqrt(Pe)))
 *
 * and prints the line 2 + Pe for it. The best line, for Pe from 0.01 to 10, is nine times closer.
 */
static void porous_heat_source(void)
{
    for (size_t i = 0; i < POINTS; i++) {
        x[i] = pow(10, -2 + 3.0 * (double)i / (POINTS - 1));
        y[i] = x[i] / (1 - 1 / cosh(sqrt(x[i])));
    }
    cf_result *fit = best_formula(CF_LIST("Pe", "Q"), "model=Q = a + b*Pe");
    check("a", cf_result_number(fit, "parameters.a.value"), 1.97554, 5e-6);
    check("b", cf_result_number(fit, "parameters.b.value"), 0.88171, 5e-6);
    check("the largest error in %", 100 * cf_result_number(fit, "fit.max"), 1.194, 5e-4);
    plot("Errors of the two lines.", "Pe", "error (%)", LOG_X);
    check("the printed line's", plot_errors("catalog:porous-melting-linear", fit), 10.48, 0.005);
    cf_result_free(fit);
}

/** A minimax error touches its bound with alternating signs, once more than there are parameters.
 * That is how the plots show that no better constants exist. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    bubble_growth();
    porous_heat_source();
    return study_end();
}
