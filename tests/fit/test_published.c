/* Figures from publications, or computed for them with HiGHS and SciPy. */
#include "fit/fitting.h"

static void the_bubble_diameter_has_its_check_values(void **state)
{
    json_t *fit = FIT(BOILING " " POWER_LAW " --error log");
    assert_string_equal(string_at(fit, "status"), "optimal");
    assert_near(number_at(fit, "fit.minimax"), 0.43935018, 1e-8);
    assert_near(number_at(fit, "fit.max"), 0.46131769, 1e-8);
    assert_near(number_at(fit, "fit.mean"), 0.13155622, 1e-8);
    assert_true(number_at(fit, "fit.gap") < 1e-9);
    assert_relative(value_of(fit, "A"), 1.1581136e-4, 1e-7);
    assert_near(value_of(fit, "b"), 2.4988015, 1e-7);
    assert_near(value_of(fit, "c"), -0.2705010, 1e-7);
    assert_near(value_of(fit, "e"), -1.3273359, 1e-7);
    assert_near(number_at(fit, "fit.comparison.minimax.mean"), 0.13929191, 1e-8);
    assert_near(number_at(fit, "fit.comparison.l1.max"), 0.50007589, 1e-8);
    assert_near(number_at(fit, "fit.comparison.l1.mean"), 0.13128393, 1e-8);
    assert_near(number_at(fit, "fit.comparison.l2.max"), 0.47752553, 1e-8);
    assert_false(has_warning(fit, "outliers"));

    fit = FIT(BOILING " " POWER_LAW " --error log --slack 0");
    assert_near(number_at(fit, "fit.max"), 0.43935018, 1e-8);
    assert_near(number_at(fit, "fit.mean"), 0.13929191, 1e-7);
}

static void the_relative_minimax_error_is_the_tanh_of_the_logarithmic_one(void **state)
{
    json_t *fit = FIT(BOILING " " POWER_LAW " --error relative --norm minimax");
    assert_string_equal(string_at(fit, "status"), "converged");
    assert_near(number_at(fit, "fit.max"), 0.41310566, 1e-8);
    assert_near(number_at(fit, "statistics.max_rel"), 0.41310566, 1e-8);
}

static void the_trade_runs_from_minimax_to_the_free_fit(void **state)
{
    json_t *fit = FIT(BOILING " " POWER_LAW " --error log --trade");
    assert_near(number_at(fit, "trade.0.mean"), 0.13929191, 1e-7);
    assert_near(number_at(fit, "trade.3.slack"), 0.05, 0);
    assert_near(number_at(fit, "trade.3.mean"), 0.13155622, 1e-8);
    assert_near(number_at(fit, "trade.6.mean"), 0.13128393, 1e-8);
}

static void the_power_unit_has_its_ladder(void **state)
{
    static const double largest[] = {1.752181, 1.252193, 0.732077, 0.442212};
    static const double means[] = {1.055094, 0.630148, 0.353316, 0.275911};
    const char *steam =
        "datasets/power-unit.csv --unit G_steam=kg/s --poly 'G_steam ~ N_gross, t_air'";
    json_t *fit = FIT("%s --degree 1:4 --slack 0", steam);
    for (size_t i = 0; i < 4; i++) {
        assert_near(number_at(fit, textf("ladder.%zu.max", i)), largest[i], 1e-6);
        assert_near(number_at(fit, textf("ladder.%zu.mean", i)), means[i], 1e-6);
    }
    /* 5% of slack would carry degree 3 to 0.769. */
    fit = FIT("%s --degree 1:4 --tolerance 0.75", steam);
    assert_near(number_at(fit, "fit.degree"), 3, 0);
    assert_near(number_at(fit, "fit.max"), 0.75, 1e-12);
    assert_fails(TRY_FIT("%s --degree 1:4 --tolerance 0.4", steam), 3, "0.442212 at degree 4");
}

static void step_two_matters_where_minimax_is_not_unique(void **state)
{
    const char *net = "datasets/power-unit.csv --poly 'N_net ~ P_th, t_air' --slack 0";
    json_t *fit = FIT("%s --degree 2", net);
    assert_near(number_at(fit, "fit.max"), 0.754396, 1e-6);
    assert_near(number_at(fit, "fit.mean"), 0.360713, 1e-6);
    fit = FIT("%s --degree 5", net);
    assert_contains(warning_text(fit, "not-identifiable"), "rank 20 of 21");
    assert_near(value_of(fit, "c_5_0"), 0, 0);
}

static void stackloss_has_its_known_fits(void **state)
{
    const char *problem = textf("%s --model 'STACKLOSS = a + b*AIRFLOW + c*WATERTEMP + d*ACIDCONC'",
                                reference("regression/stackloss.csv"));
    json_t *fit = FIT("%s --norm l1", problem);
    assert_near(value_of(fit, "a"), -39.68985507, 1e-8);
    assert_near(value_of(fit, "b"), 0.83188406, 1e-8);
    assert_near(value_of(fit, "c"), 0.57391304, 1e-8);
    assert_near(value_of(fit, "d"), -0.06086957, 1e-8);
    assert_near(number_at(FIT("%s --norm minimax", problem), "fit.max"), 4.7436206066, 1e-9);
}

/* With v = dR/dt the growth law gives t = 1/(v^4 - v^2), and R = v t + atanh(1/v) - 1/v. */
static void bubble_growth(size_t row, uint64_t *seed, double *values)
{
    double t = pow(10, -6 + 12 * (double)row / 1200);
    double v = sqrt(0.5 + sqrt(0.25 + 1 / t));
    values[0] = t;
    values[1] = v * t + atanh(1 / v) - 1 / v;
}

static void the_bubble_growth_blend_has_its_exponent(void **state)
{
    json_t *fit =
        FIT("%s --model 'R = ((4/3*t^(3/4))^n + t^n)^(1/n)' --error relative --norm minimax",
            simulated("growth.csv", "t,R", 1201, bubble_growth));
    assert_near(value_of(fit, "n"), 2.6821, 1e-4);
    assert_near(number_at(fit, "fit.max"), 0.01274, 1e-5);
}

static void jumps_bracket_the_melting_points(void **state)
{
    static const char *const metals[] = {"V", "Sb", "Bi"};
    static const double melting[] = {2220, 903.8, 544.5};
    const char *pieces =
        "datasets/emissivity.csv --model 'emissivity = if(T < Tm, a + b*T, c + d*T)'";
    json_t *together = FIT("%s --source metal --per-source Tm,a,b,c,d --norm l2", pieces);
    for (size_t i = 0; i < 3; i++) {
        json_t *fit = FIT("%s --where 'metal == \"%s\"'", pieces, metals[i]);
        double low = number_at(fit, "parameters.Tm.interval.0");
        double high = number_at(fit, "parameters.Tm.interval.1");
        assert_true(low < melting[i] && melting[i] < high && high - low <= 40);
        assert_near(value_of(fit, "Tm"), (low + high) / 2, 0);
        assert_string_equal(string_at(fit, "status"), "optimal");
        assert_near(value_of(together, textf("Tm.sources.%s", metals[i])), (low + high) / 2, 0);
        if (i == 0)
            assert_near(number_at(fit, "fit.minimax"), 0.009350, 1e-6);
    }
}

static void the_reactor_mass_has_its_constants_and_two_odd_points(void **state)
{
    const char *mass = "datasets/space-reactor-mass.csv --model 'M = N*(a/(0.01*N + b) + c)'";
    json_t *fit = FIT("%s --norm l2", mass);
    assert_near(value_of(fit, "a"), 51.58, 0.005);
    assert_near(value_of(fit, "b"), 0.3512, 0.00005);
    assert_near(value_of(fit, "c"), 4.769, 0.0005);

    fit = FIT("%s --reject 1.2 --max-rejected 2 --residuals $T/rows.csv", mass);
    column power = column_in(file_text(scratch("rows.csv")), "N");
    assert_int_equal(json_array_size(cf_json_at(fit, "rejected")), 2);
    double first = power.values[(size_t)number_at(fit, "rejected.0.row") - 1];
    double second = power.values[(size_t)number_at(fit, "rejected.1.row") - 1];
    assert_near(fmin(first, second), 14.4, 0);
    assert_near(fmax(first, second), 25.2, 0);
    assert_fails(TRY_FIT("%s --reject 1.2", mass), 3, "2 of the 19 rows would have to go");
}

static void one_pressure_cannot_fix_the_density_exponent(void **state)
{
    json_t *fit =
        FIT(BOILING " --model catalog:prodanovic --let 'p (kPa) = 110' --let 'v (m/s) = 0.22' "
                    "--error log --norm l2 -o $T/refit.json");
    assert_contains(warning_text(fit, "not-identifiable"), "A and n_rho");
    assert_near(value_of(fit, "n_rho"), 1.77, 0);
    assert_true(is_null(fit, "parameters.A.stderr") && stderr_of(fit, "n_Ja") > 0);
    assert_true(number_at(fit, "statistics.mape") < 0.147); /* of the published refit */
    json_t *audit = run("corrfit audit " BOILING " $T/refit.json --json").json;
    assert_relative(number_at(audit, "models.0.statistics.rmse"), number_at(fit, "statistics.rmse"),
                    1e-12);
}

static void a_few_critical_heat_fluxes_spoil_the_capped_fit(void **state)
{
    const char *problem = textf("%s --error log --model 'CHF = A*Tube_Diameter^a*Heated_Length^b*"
                                "Pressure^c*Mass_Flux^d*(1 - Outlet_Quality)^e'",
                                reference("chf/chf_public.csv"));
    json_t *fit = FIT("%s", problem);
    assert_contains(warning_text(fit, "outliers"), "--reject");
    assert_contains(warning_text(fit, "outliers"), "chf_public.csv:");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bubble_diameter_has_its_check_values),
        cmocka_unit_test(the_relative_minimax_error_is_the_tanh_of_the_logarithmic_one),
        cmocka_unit_test(the_trade_runs_from_minimax_to_the_free_fit),
        cmocka_unit_test(the_power_unit_has_its_ladder),
        cmocka_unit_test(step_two_matters_where_minimax_is_not_unique),
        cmocka_unit_test(stackloss_has_its_known_fits),
        cmocka_unit_test(the_bubble_growth_blend_has_its_exponent),
        cmocka_unit_test(jumps_bracket_the_melting_points),
        cmocka_unit_test(the_reactor_mass_has_its_constants_and_two_odd_points),
        cmocka_unit_test(one_pressure_cannot_fix_the_density_exponent),
        cmocka_unit_test(a_few_critical_heat_fluxes_spoil_the_capped_fit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
