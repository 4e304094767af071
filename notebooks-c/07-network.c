/** A hydraulic network
 *
 * Steam from a header passes a turbine stage, splits between two parallel pipes, and leaves through
 * a third. Each branch has one resistance `s`, found from measured regimes:
 *
 *     stage  p_in^2 - p_out^2 = s G |G|          pipe  p_in - p_out = s G |G|
 *
 * No regimes are published with these relations, so ours are simulated. The recipe
 * `fits/network.fit` fits them as below, and generates `branch.h`.
 */
#include "kit/study.h"

#include "branch.h"

static const char *const branches[] = {"stage", "left", "right", "outlet"};
static const double true_s[] = {300, 0.2, 0.45, 0.05}; /* pressures in kPa, flows in kg/s */

/** Each closure gives a branch's inlet pressure. Flows and pressures both have errors, so both get
 * a sigma. */
static void fit_the_resistances(void)
{
    cf_table *regimes;
    OK(cf_table_read(CF_LIST("datasets/network/regimes.csv"), NULL, &regimes, &fault));
    for (size_t b = 0; b < COUNT(branches); b++) {
        cf_result *fit;
        const char *model =
            b == 0 ? "model=p_in = sqrt(s*G*abs(G) + p_out^2)" : "model=p_in = s*G*abs(G) + p_out";
        OK(cf_fit(regimes,
                  CF_LIST(text("where=branch == \"%s\"", branches[b]), model,
                          "sigma=p_in=1, p_out=1, G=0.5%", "norm=l2"),
                  &fit, &fault));
        check(text("s of the %s, to three standard errors,", branches[b]),
              cf_result_number(fit, "parameters.s.value"), true_s[b],
              3 * cf_result_number(fit, "parameters.s.stderr"));
        cf_result_free(fit);
    }
    cf_table_free(regimes);
}

/** For a header pressure, the unknowns are the flows in the two pipes. Both must lead back to the
 * same pressure at the split, and the stage from there to the header's. The generated gradients, by
 * flow and by outlet pressure, give the Jacobian through the chain rule. */
static double newton_step(double header, double sink, double flow[2])
{
    double total = flow[0] + flow[1];
    double join = branch_outlet(total, sink);
    double split = branch_left(flow[0], join);
    double miss[] = {split - branch_right(flow[1], join), branch_stage(total, split) - header};

    double stage[2], left[2], right[2], outlet[2];
    branch_stage_gradient(total, split, stage);
    branch_left_gradient(flow[0], join, left);
    branch_right_gradient(flow[1], join, right);
    branch_outlet_gradient(total, sink, outlet);
    double through_join = (left[1] - right[1]) * outlet[0];
    double through_total = stage[0] + stage[1] * left[1] * outlet[0];
    double J[2][2] = {{left[0] + through_join, through_join - right[0]},
                      {through_total + stage[1] * left[0], through_total}};

    double determinant = J[0][0] * J[1][1] - J[0][1] * J[1][0];
    flow[0] -= (J[1][1] * miss[0] - J[0][1] * miss[1]) / determinant;
    flow[1] -= (J[0][0] * miss[1] - J[1][0] * miss[0]) / determinant;
    return hypot(miss[0], miss[1]);
}

/** This network also has a closed form, a quadratic in G^2, which we take with the true
 * resistances. */
static double true_flow(double header, double sink)
{
    double pipes = true_s[3] + pow(1 / sqrt(true_s[1]) + 1 / sqrt(true_s[2]), -2);
    double half = pipes * sink + true_s[0] / 2;
    return sqrt(sqrt(half * half + pipes * pipes * (header * header - sink * sink)) - half) / pipes;
}

/** With exact gradients the count of correct digits doubles at each step. */
static void solve_the_network(void)
{
    const double header = 900; /* kPa */
    const double sink = 200;
    double flow[] = {10, 10};
    double steps[7];
    double miss[COUNT(steps)];
    for (size_t i = 0; i < COUNT(steps); i++) {
        steps[i] = (double)i;
        miss[i] = newton_step(header, sink, flow);
        say("step %zu: the pressures miss by %.1e kPa", i, miss[i]);
    }
    check("the last miss", miss[COUNT(steps) - 1], 0, 1e-9);
    check("the total flow in kg/s", flow[0] + flow[1], true_flow(header, sink), 0.2);
    check("left over right", flow[0] / flow[1], sqrt(true_s[2] / true_s[1]), 0.01);
    check_that("the stage is inside its fitted range",
               branch_stage_in_range(flow[0] + flow[1],
                                     branch_left(flow[0], branch_outlet(flow[0] + flow[1], sink))));
    plot("Newton's method on the network.", "step", "miss (kPa)", LOG_Y);
    plot_line(NULL, steps, miss, COUNT(steps));
}

/** The slope of G |G| is zero at no flow, so a solver must not start there. */
int main(int argc, char **argv)
{
    study_begin(argc, argv);
    fit_the_resistances();
    solve_the_network();
    return study_end();
}
