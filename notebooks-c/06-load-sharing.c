/** A power unit's characteristics
 *
 * Kler, Stepanova and Zharkov (2023) replaced a detailed model of a nuclear cogeneration unit by
 * polynomials, fitted by the two-step method. They print 45 of their 162 regimes, and the
 * polynomials. The recipes are `fits/power-unit.fit`, `fits/printed-quartic.fit`, and
 * `fits/load-sharing.fit`, which generates `net_power.h`.
 */
#include "kit/study.h"

#include "net_power.h"

/** First the ladder of degrees for the steam flow, in the published strict form. With 45 regimes we
 * cannot repeat the printed ladder; the figures expected here come from another solver. */
static void climb_the_ladder(const cf_table *regimes)
{
    const double degrees[] = {1, 2, 3, 4};
    const double expected_largest[] = {1.752181, 1.252193, 0.732077, 0.442212};
    const double expected_mean[] = {1.055094, 0.630148, 0.353316, 0.275911};
    double largest[COUNT(degrees)];
    double mean[COUNT(degrees)];
    for (size_t s = 0; s < COUNT(degrees); s++) {
        cf_result *fit;
        OK(cf_fit(
            regimes,
            CF_LIST("poly=G_steam ~ N_gross, t_air", text("degree=%g", degrees[s]), "slack=0"),
            &fit, &fault));
        largest[s] = cf_result_number(fit, "fit.max");
        mean[s] = cf_result_number(fit, "fit.mean");
        check(text("degree %g: the largest error", degrees[s]), largest[s], expected_largest[s],
              1e-6);
        check("          the mean", mean[s], expected_mean[s], 1e-6);
        cf_result_free(fit);
    }
    plot("The ladder for the steam flow.", "degree", "error (kg/s)", 0);
    plot_line("largest", degrees, largest, COUNT(degrees));
    plot_line("mean", degrees, mean, COUNT(degrees));
}

/** The printed quartic claims a largest error of 0.457 kg/s. As printed, with six decimals, it
 * misses the paper's own regimes by twenty times that. Worse, it was fitted at three design loads,
 * which cannot fix a quartic, and between them it swings to negative flows. */
static void audit_the_printed_quartic(const cf_table *regimes)
{
    const double expected[] = {40.2, -89.0, 38.2, 250.9, 36.2};
    cf_model *quartic;
    cf_result *audit;
    OK(cf_model_open("catalog:power-unit-steam", NULL, NULL, &quartic, &fault));
    OK(cf_audit(regimes, &quartic, 1,
                CF_LIST("let=Q_design (Gcal/h) = 30", "range=Q_design=10:30", report_as("audit")),
                &audit, &fault));
    show_warnings(audit);
    check("the largest error in kg/s", cf_result_number(audit, "models.0.statistics.max_abs"), 9.76,
          0.005);

    double load[41];
    double steam[COUNT(load)];
    for (size_t i = 0; i < COUNT(load); i++) {
        load[i] = 10 + 0.5 * (double)i;
        steam[i] = cf_model_value(quartic, (double[]){40, load[i], -20});
        if (i % 10 == 0)
            check(text("the flow at a load of %g", load[i]), steam[i], expected[i / 10], 0.05);
    }
    plot("The printed quartic at 40 MW and -20 degC. It was fitted at loads of 10, 20 and 30.",
         "design load (Gcal/h)", "G_steam (kg/s)", 0);
    plot_line(NULL, load, steam, COUNT(load));
    cf_result_free(audit);
    cf_model_free(quartic);
}

/** Now a use for a surrogate. The generated `net_power(P_th, t_air)` is a quadratic. Newton's
 * method, with its gradient, turns it round to give the reactor power that a net output takes. */
static double reactor_power(double net, double t_air)
{
    double power = 135;
    for (int i = 0; i < 8; i++) {
        double slope[2];
        net_power_gradient(power, t_air, slope);
        power -= (net_power(power, t_air) - net) / slope[0];
    }
    return power;
}

/** Two such units, in air at -30 and at +10 degC, are to give 85 MW together. We look for the
 * shares that take the least reactor power, and keep both units inside the fitted range. */
static void share_a_load(void)
{
    const double demand = 85;
    double share[81];
    double total[COUNT(share)];
    size_t best = COUNT(share) / 2;
    double worst_miss = 0;
    for (size_t i = 0; i < COUNT(share); i++) {
        share[i] = demand / 2 + 0.25 * ((double)i - 40);
        double cold = reactor_power(share[i], -30);
        double warm = reactor_power(demand - share[i], 10);
        total[i] =
            net_power_in_range(cold, -30) && net_power_in_range(warm, 10) ? cold + warm : NAN;
        worst_miss = fmax(worst_miss, fabs(net_power(cold, -30) + net_power(warm, 10) - demand));
    }
    for (size_t i = 0; i < COUNT(share); i++)
        best = total[i] < total[best] ? i : best;
    say("equal shares take %.1f MW; %.2f MW on the cold unit takes %.1f MW",
        total[COUNT(share) / 2], share[best], total[best]);
    check("the largest miss of the demand", worst_miss, 0, 1e-9);
    plot("The reactor power of both units.", "the cold unit's net power (MW)", "P_th (MW)", 0);
    plot_line(NULL, share, total, COUNT(share));
}

/** The surrogate's largest error is 0.75 MW of net power, which is over 2 MW of reactor power in
 * each unit. A saving smaller than that is a hint to check on the detailed model, not a result. */
int main(int argc, char **argv)
{
    cf_table *regimes;
    study_begin(argc, argv);
    OK(cf_table_read(CF_LIST("datasets/power-unit.csv"), CF_LIST("unit=G_steam=kg/s"), &regimes,
                     &fault));
    climb_the_ladder(regimes);
    audit_the_printed_quartic(regimes);
    share_a_load();
    cf_table_free(regimes);
    return study_end();
}
