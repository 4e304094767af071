/** Natural convection in a containment
 *
 * A containment code picks its Nusselt number by regime (Tomashchik, 2024). Where two regimes do
 * not meet, an implicit solver can hop between them for ever. The recipe `fits/containment.fit`
 * finds the switches, and generates the blended `convection.h`.
 */
#include "kit/study.h"

#include "convection.h"

/** Suppose that we had only a code's output for a vertical wall, and not its formula. Two power
 * laws fitted to it show where the regime changes, and that there they meet. */
static void find_the_switch(void)
{
    cf_result *plan;
    cf_result *output;
    cf_result *fit;
    cf_model *wall;
    OK(cf_plan_grid(CF_LIST("input=Ra=1e6:1e15", "log=Ra", "levels=46"), &plan, &fault));
    OK(cf_model_open("catalog:vertical-wall", NULL, NULL, &wall, &fault));
    OK(cf_eval(wall, cf_result_table(plan, NULL), NULL, &output, &fault));
    OK(cf_fit(cf_result_table(output, NULL),
              CF_LIST("rename=predicted=Nu",
                      "model=Nu = Nu_s*if(Ra < Ra_s, (Ra/Ra_s)^m, (Ra/Ra_s)^n)", "error=log"),
              &fit, &fault));
    check("the switch", cf_result_number(fit, "parameters.Ra_s.value"), 1.62689e8, 500);
    check("the exponent below it", cf_result_number(fit, "parameters.m.value"), 0.25, 1e-9);
    check("and above", cf_result_number(fit, "parameters.n.value"), 0.33, 1e-9);
    cf_result_free(fit);
    cf_result_free(output);
    cf_model_free(wall);
    cf_result_free(plan);
}

/** The two relations for horizontal walls, as printed, do not meet. An audit needs no data to find
 * that. */
static void find_the_jump(const char *name, double expected_percent)
{
    cf_model *model;
    cf_result *audit;
    OK(cf_model_open(name, NULL, NULL, &model, &fault));
    OK(cf_audit(NULL, &model, 1, CF_LIST("range=Ra=1e6:1e12"), &audit, &fault));
    show_warnings(audit);
    check("the jump in %", 100 * fabs(cf_result_number(audit, "models.0.checks.findings.0.size")),
          expected_percent, 0.005);
    cf_result_free(audit);
    cf_model_free(model);
}

/** With `--blend 20%` the generated code passes smoothly from one regime to the other, within 20%
 * of the switch. Outside that band it is the printed formula. */
static void compare_the_blend(void)
{
    enum { POINTS = 401 };
    double Ra[POINTS];
    double printed[POINTS];
    double blended[POINTS];
    double outside = 0;
    double steepest = 0;
    for (int i = 0; i < POINTS; i++) {
        Ra[i] = 4e6 + 2e4 * i;
        printed[i] = Ra[i] < 8e6 ? 0.54 * pow(Ra[i], 0.25) : 0.15 * cbrt(Ra[i]);
        blended[i] = convection(Ra[i]);
        if (fabs(Ra[i] / 8e6 - 1) > 0.25)
            outside = fmax(outside, fabs(blended[i] / printed[i] - 1));
        if (i > 0)
            steepest = fmax(steepest, fabs(blended[i] / blended[i - 1] - 1));
    }
    check("the change outside the band", outside, 0, 1e-14);
    check("the largest step between neighbouring points, in %", 100 * steepest, 0, 0.2);

    double slope;
    convection_gradient(8e6, &slope);
    check("the slope at the switch", slope, (convection(8e6 + 100) - convection(8e6 - 100)) / 200,
          1e-12);
    plot("Above a hot wall, near the switch.", "Ra", "Nu", 0);
    plot_line("printed", Ra, printed, POINTS);
    plot_line("blended", Ra, blended, POINTS);
}

/** Inside the band the blend differs from the publication by up to about half the jump. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    find_the_switch();
    find_the_jump("catalog:horizontal-wall-unstable", 4.46);
    find_the_jump("catalog:horizontal-wall-stable", 8.50);
    compare_the_blend();
    return study_end();
}
