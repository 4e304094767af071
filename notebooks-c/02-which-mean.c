/** Which mean?
 *
 * A wall-boiling model takes one bubble diameter, but bubbles come in many sizes. Its heat-flux
 * parts go with different powers of the diameter, so no single mean is right for all of them. This
 * study goes from marks on simulated video to those parts. `fits/video-diameter.fit` takes the same
 * marks to a closure.
 */
#include "kit/study.h"

/** Marks become one row for each nucleation. We keep the end of the first run, where the superheat
 * is nearly constant and the diameters were planted with a spread of 0.2 in their logarithm. */
static cf_result *find_bubbles(void)
{
    cf_table *marks;
    cf_result *bubbles;
    OK(cf_table_read(CF_LIST("datasets/boiling-video/marks.csv"),
                     CF_LIST("where=run == 1 and dT_w > 25"), &marks, &fault));
    OK(cf_bubbles(marks, CF_LIST("scale=0.005", "fps=20480", report_as("bubbles")), &bubbles,
                  &fault));
    say("%zu marks hold %zu bubbles", cf_table_rows(marks),
        cf_table_rows(cf_result_table(bubbles, NULL)));
    cf_table_free(marks);
    return bubbles;
}

/** For such a lognormal spread s, the means stand in fixed ratios: d30 is exp(s^2) times the
 * arithmetic mean, and the volume-weighted mean is exp(3 s^2) times it. */
static const char *const means[] = {"arithmetic", "d20", "d30", "volume"};

static void average(const cf_table *bubbles, double *mean_mm)
{
    cf_result *result;
    OK(cf_average(bubbles, CF_LIST("value=d", "mean=arithmetic,d20,d30,volume", report_as("means")),
                  &result, &fault));
    for (size_t m = 0; m < COUNT(means); m++) {
        mean_mm[m] = cf_table_numbers(cf_result_table(result, NULL), text("d_%s", means[m]))[0];
        say("%-10s %.4f mm", means[m], mean_mm[m]);
    }
    check("volume-weighted over arithmetic", mean_mm[3] / mean_mm[0], exp(3 * 0.2 * 0.2), 0.02);
    show_figure(result, "distribution");
    cf_result_free(result);
}

/** The true value of a part is its sum over the bubbles. Against that we set the part computed from
 * each mean, at 110 kPa, 27 K of superheat, 1 kHz, and 5 million sites per square metre. */
static void cost_of_each_mean(const char *part, const cf_table *bubbles, const double *mean_mm,
                              double *cost)
{
    const char *const *state =
        CF_LIST("let=p (Pa) = 110e3", "let=dT_w (K) = 27", "let=f (Hz) = 1000",
                "let=N_a (1/m^2) = 5e6", "let=x_s (m) = 2e-5");
    cf_table *diameters;
    cf_table *at_means;
    cf_model *model;
    cf_result *each;
    cf_result *from_means;
    const double *d = cf_table_numbers(bubbles, "d");
    OK(cf_table_from(CF_LIST("d (mm)"), &d, cf_table_rows(bubbles), &diameters, &fault));
    OK(cf_table_from(CF_LIST("d (mm)"), &mean_mm, COUNT(means), &at_means, &fault));
    OK(cf_model_open(text("catalog:%s", part), NULL, NULL, &model, &fault));
    OK(cf_eval(model, diameters, state, &each, &fault));
    OK(cf_eval(model, at_means, state, &from_means, &fault));

    const double *flux = cf_table_numbers(cf_result_table(each, NULL), "predicted");
    double truth = 0;
    for (size_t i = 0; i < cf_table_rows(bubbles); i++)
        truth += flux[i] / (double)cf_table_rows(bubbles);
    for (size_t m = 0; m < COUNT(means); m++)
        cost[m] =
            100 * (cf_table_numbers(cf_result_table(from_means, NULL), "predicted")[m] / truth - 1);
    say("%-28s %9.4g %+10.1f%% %+6.1f%% %+6.1f%% %+6.1f%%", part, truth, cost[0], cost[1], cost[2],
        cost[3]);

    cf_result_free(each);
    cf_result_free(from_means);
    cf_model_free(model);
    cf_table_free(at_means);
    cf_table_free(diameters);
}

static void compare(const cf_table *bubbles, const double *mean_mm)
{
    double evaporation[COUNT(means)];
    double coverage[COUNT(means)];
    double others[COUNT(means)];
    say("%-28s %9s %11s %7s %7s %7s", "part (W/m^2, or a share)", "true", means[0], means[1],
        means[2], means[3]);
    cost_of_each_mean("evaporation-flux", bubbles, mean_mm, evaporation);
    cost_of_each_mean("microlayer-evaporation-flux", bubbles, mean_mm, others);
    cost_of_each_mean("microlayer-conduction-flux", bubbles, mean_mm, others);
    cost_of_each_mean("superheated-layer-flux", bubbles, mean_mm, others);
    cost_of_each_mean("wall-coverage", bubbles, mean_mm, coverage);
    check("the arithmetic mean's cost in evaporation, in %", evaporation[0],
          100 * expm1(-3 * 0.2 * 0.2), 2);
    check("d30's cost there", evaporation[2], 0, 1e-9);
    check("d20's cost in coverage", coverage[1], 0, 1e-9);
}

/** Levin (2023) reports that the arithmetic mean costs about 15% in heat flux, and uses the
 * volume-weighted one. The first agrees with what we find. But at the true count of bubbles the
 * volume-weighted mean errs more, the other way: it is d30 that conserves the vapour. And the
 * microlayer parts, in the catalogue's form, are linear in the diameter, so they want the
 * arithmetic mean. */
int main(int argc, char **argv)
{
    double mean_mm[COUNT(means)];
    study_begin(argc, argv);
    cf_result *bubbles = find_bubbles();
    average(cf_result_table(bubbles, NULL), mean_mm);
    compare(cf_result_table(bubbles, NULL), mean_mm);
    cf_result_free(bubbles);
    return study_end();
}
