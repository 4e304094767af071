/** A heat exchanger from test pulses
 *
 * Apartsyn's test signals give a plant's Volterra kernels by explicit formulas. Here the plant is a
 * heated channel whose equations we know, so the result can be set beside the exact answer. The
 * recipe `fits/heat-exchanger.fit` does the same from recorded pulses, and generates `exchanger.h`.
 */
#include "kit/study.h"

#include "exchanger.h"

#include <stdlib.h>

/** With flow `D`, and heat Q0 = 100 kW, the enthalpy rise is
 *
 *     i = Q0/D0 + l1 l2/(l2 - l1) (z1 - z2),    dz_k/dt = -l_k D z_k - (Q0/D0) (D - D0)
 *
 * Over one second of constant flow that has an exact solution. */
static const double D0 = 0.16;      /* kg/s */
static const double i0 = 625;       /* kJ/kg */
static const double l[] = {0.9, 4}; /* 1/kg */

static double plant_step(double z[2], double D)
{
    for (int k = 0; k < 2; k++) {
        double steady = -i0 * (D - D0) / (l[k] * D);
        z[k] = steady + (z[k] - steady) * exp(-l[k] * D);
    }
    return i0 + l[0] * l[1] / (l[1] - l[0]) * (z[0] - z[1]);
}

/** We plan pulses of 25% in flow, of every width up to 40 s, and run each on the plant. */
static cf_table *run_the_tests(void)
{
    cf_result *plan;
    OK(cf_plan_pulses(CF_LIST("input=D (kg/s)=0.16", "amplitude=25%", "horizon=40"), &plan,
                      &fault));
    const cf_table *signals = cf_result_table(plan, NULL);
    size_t rows = cf_table_rows(signals);
    const double *run = cf_table_numbers(signals, "run");
    const double *t = cf_table_numbers(signals, "t");
    const double *D = cf_table_numbers(signals, "D");
    double *i = calloc(rows, sizeof *i);
    double z[2] = {0, 0};
    for (size_t row = 0; i && row < rows; row++) {
        if (t[row] == 0)
            z[0] = z[1] = 0;
        i[row] = plant_step(z, D[row]);
    }
    say("%.0f runs, %zu samples", run[rows - 1], rows);

    cf_table *records;
    OK(cf_table_from(CF_LIST("run", "t (s)", "D (kg/s)", "i (kJ/kg)"),
                     (const double *[]){run, t, D, i}, rows, &records, &fault));
    free(i);
    cf_result_free(plan);
    return records;
}

/** The test is a transient that is not among the pulses: a ramp to +25% in 20 s. */
enum { SAMPLES = 41 };
static double seconds[SAMPLES], flow[SAMPLES], exact[SAMPLES];

static cf_table *make_the_ramp(void)
{
    double z[2] = {0, 0};
    for (int n = 0; n < SAMPLES; n++) {
        seconds[n] = n;
        flow[n] = D0 * (1 + 0.25 * fmin(n / 20.0, 1));
        exact[n] = plant_step(z, flow[n]);
    }
    cf_table *ramp;
    OK(cf_table_from(CF_LIST("t (s)", "D (kg/s)"), (const double *[]){seconds, flow}, SAMPLES,
                     &ramp, &fault));
    return ramp;
}

static double percent_of_peak(const double *predicted)
{
    double worst = 0;
    for (int n = 0; n < SAMPLES; n++)
        worst = fmax(worst, fabs(predicted[n] - exact[n]));
    return 100 * worst / fabs(exact[SAMPLES - 1] - i0);
}

static void identify_and_predict(const cf_table *records, const cf_table *ramp, int degree,
                                 double *predicted)
{
    cf_result *kernels;
    cf_result *result;
    cf_model *model;
    OK(cf_volterra(records,
                   CF_LIST("input=D", "output=i", "method=pulses", text("degree=%d", degree),
                           report_as(text("degree-%d", degree))),
                   &kernels, &fault));
    OK(cf_result_model(kernels, &model, &fault));
    OK(cf_eval(model, ramp, NULL, &result, &fault));
    for (int n = 0; n < SAMPLES; n++)
        predicted[n] = cf_table_numbers(cf_result_table(result, NULL), "predicted")[n];
    cf_result_free(result);
    cf_model_free(model);
    cf_result_free(kernels);
}

/** The quadratic kernel takes the error from over a quarter of the peak to under one percent. The
 * generated code, which a simulator calls once a second, gives the same curve. */
static void compare(const cf_table *records, const cf_table *ramp)
{
    double linear[SAMPLES];
    double quadratic[SAMPLES];
    double generated[SAMPLES];
    identify_and_predict(records, ramp, 1, linear);
    identify_and_predict(records, ramp, 2, quadratic);
    exchanger_state state;
    exchanger_reset(&state);
    for (int n = 0; n < SAMPLES; n++)
        generated[n] = exchanger_step(&state, flow[n]);

    check("the linear model's largest error, in % of the peak", percent_of_peak(linear), 29.1,
          0.05);
    check("the quadratic one's", percent_of_peak(quadratic), 0.60, 0.005);
    check("the generated code's", percent_of_peak(generated), 0.60, 0.005);
    plot("The response to the ramp.", "t (s)", "i (kJ/kg)", 0);
    plot_points("exact", seconds, exact, SAMPLES);
    plot_line("linear", seconds, linear, SAMPLES);
    plot_line("generated", seconds, generated, SAMPLES);
}

/** That accuracy holds near the amplitude of the pulses, because the kernels absorb higher orders
 * there. Smaller disturbances are relatively less exact, and measured records need smoothing, which
 * the published formulas do not have. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    cf_table *records = run_the_tests();
    cf_table *ramp = make_the_ramp();
    compare(records, ramp);
    cf_table_free(ramp);
    cf_table_free(records);
    return study_end();
}
