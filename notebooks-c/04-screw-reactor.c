/** Wood pyrolysis, from TGA runs to a screw reactor
 *
 * In the one-stage scheme, wood turns into gas, tar and char by three competing first-order paths.
 * Our three TGA runs are simulated with the constants that Levin (2023) quotes from Di Blasi. The
 * recipe `fits/screw-reactor.fit` fits them as below, and generates the `wood.h` that the reactor
 * uses.
 */
#include "kit/study.h"

#include "wood.h"

static const double true_A[] = {1.43e4, 4.12e6, 7.4e5};    /* gas, tar, char; 1/s */
static const double true_E[] = {88.6e3, 112.7e3, 106.5e3}; /* J/mol */

/** The publication prints constants for all three paths. A balance, though, sees only what leaves
 * the crucible, and so cannot tell gas from tar. Without measured yields, two paths are all that
 * these runs support: volatiles and char. */
static void identify(void)
{
    const int rates[] = {2, 10, 50}; /* K/min */
    cf_table *runs[COUNT(rates)];
    cf_result *three;
    cf_result *two;
    for (size_t i = 0; i < COUNT(rates); i++)
        OK(cf_table_read(CF_LIST(text("datasets/tga-simulated/wood-%dK.csv", rates[i])), NULL,
                         &runs[i], &fault));

    OK(cf_kinetics(runs, COUNT(runs), CF_LIST("scheme=competing", "steps=3", "fix=n=1"), &three,
                   &fault));
    show_warnings(three);
    check_that("three paths are not identifiable", warns(three, "not-identifiable"));

    OK(cf_kinetics(runs, COUNT(runs),
                   CF_LIST("scheme=competing", "steps=2", "fix=n=1", report_as("kinetics")), &two,
                   &fault));
    for (size_t k = 0; k < 2; k++)
        say("%-10s A = %.3g 1/s, E = %.1f kJ/mol",
            cf_result_string(two, text("steps.%zu.product", k)),
            cf_result_number(two, text("steps.%zu.A", k)),
            cf_result_number(two, text("steps.%zu.E", k)) / 1e3);
    check("the char path's E", cf_result_number(two, "steps.1.E"), true_E[2], 2e3);
    show_figure(two, "mass");

    cf_result_free(three);
    cf_result_free(two);
    for (size_t i = 0; i < COUNT(runs); i++)
        cf_table_free(runs[i]);
}

/** In the reactor a screw moves the wood along a wall at 750 K in 20 minutes. As plug flow, each
 * slice has the same history, and warms with a time constant of 5 minutes. */
enum { CELLS = 40 };
static const double residence_time = 1200; /* s */

static double temperature_at(double time)
{
    return 750 - (750 - 300) * exp(-time / 300);
}

/** To judge the closure, here are the true three paths in very small steps. */
static double true_mass_at(double time)
{
    const int steps = 20000;
    double wood = 1;
    double charred = 0;
    for (int i = 0; i < steps; i++) {
        double T = temperature_at((i + 0.5) * time / steps);
        double k[3];
        for (int path = 0; path < 3; path++)
            k[path] = true_A[path] * exp(-true_E[path] / (8.314462618 * T));
        double total = k[0] + k[1] + k[2];
        double reacted = -wood * expm1(-total * time / steps);
        wood -= reacted;
        charred += reacted * k[2] / total;
    }
    return wood + charred;
}

/** The reactor model is one call of the generated step for each cell. */
static void run_the_reactor(void)
{
    double place[CELLS];
    double solid[CELLS];
    double charred[CELLS];
    double truth[CELLS];
    double worst = 0;
    double dt = residence_time / CELLS;
    wood_state slice;
    wood_reset(&slice);
    for (int i = 0; i < CELLS; i++) {
        place[i] = (i + 1.0) / CELLS;
        solid[i] = wood_step(&slice, temperature_at(i * dt), temperature_at((i + 1) * dt), dt);
        charred[i] = slice.alpha[1];
        truth[i] = true_mass_at((i + 1) * dt);
        worst = fmax(worst, fabs(solid[i] - truth[i]));
    }
    say("at the outlet: %.1f%% char and %.1f%% volatiles", 100 * charred[CELLS - 1],
        100 * (1 - solid[CELLS - 1]));
    check("the largest error in the solid's share", worst, 0, 0.005);
    plot("The solid along the reactor.", "share of the length", "share of the feed", 0);
    plot_points("solid, true scheme", place, truth, CELLS);
    plot_line("solid, closure", place, solid, CELLS);
    plot_line("char, closure", place, charred, CELLS);
}

/** The wood reacts here while it warms at some 10 to 30 K/min, inside the rates that were measured.
 * A faster reactor would rest on extrapolation. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    identify();
    run_the_reactor();
    return study_end();
}
