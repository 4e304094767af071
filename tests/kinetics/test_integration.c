/* Reaction models, the integrator and its sensitivities, against quadrature and closed forms. */
#include "kinetics/curves.h"

#include "kinetics/candidate.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_gamma.h>

static const cf_reaction reactions[] = {{CF_ORDER, 0, 0},
                                        {CF_ORDER, 0.6, 0},
                                        {CF_ORDER, 1, 0},
                                        {CF_ORDER, 1.00001, 0},
                                        {CF_ORDER, 7.5, 0},
                                        {CF_AVRAMI, 0.5, 0},
                                        {CF_AVRAMI, 3, 0},
                                        {CF_CONTRACTING, 2, 0},
                                        {CF_POWER, 2.5, 0},
                                        {CF_DIFFUSION_PLANE, 0, 0},
                                        {CF_DIFFUSION_ROD, 0, 0},
                                        {CF_DIFFUSION_JANDER, 0, 0},
                                        {CF_DIFFUSION_SPHERE, 0, 0},
                                        {CF_SESTAK_BERGGREN, 1, 0.5},
                                        {CF_SESTAK_BERGGREN, 0.4, 0.9},
                                        {CF_SESTAK_BERGGREN, 6, 0.1}};

static double inverse_rate(double alpha, void *reaction)
{
    return 1 / cf_reaction_rate(reaction, alpha);
}

static void integrals_match_quadrature_and_invert(void **state)
{
    static const double conversions[] = {1e-6, 0.01, 0.3, 0.5, 0.8, 0.999};
    gsl_integration_workspace *work = gsl_integration_workspace_alloc(500);
    for (size_t i = 0; i < CF_COUNT(reactions); i++)
        for (size_t j = 0; j < CF_COUNT(conversions); j++) {
            cf_reaction reaction = reactions[i];
            gsl_function integrand = {inverse_rate, &reaction};
            double expected;
            double bound;
            gsl_integration_qags(&integrand, 0, conversions[j], 0, 1e-9, 500, work, &expected,
                                 &bound);
            double theta = cf_reaction_integral(&reaction, conversions[j]).value;
            assert_relative(theta, expected, 1e-8);
            for (int guess = 0; guess <= 2; guess++)
                assert_relative(cf_reaction_conversion(&reaction, theta, guess / 2.0).value,
                                conversions[j], 1e-10);
        }
    gsl_integration_workspace_free(work);
}

static void sestak_berggren_is_the_incomplete_beta_function(void **state)
{
    cf_reaction reaction = {CF_SESTAK_BERGGREN, 0.7, 0.45};
    for (int i = 1; i < 20; i++)
        assert_relative(cf_reaction_integral(&reaction, i / 20.0).value,
                        gsl_sf_beta_inc(0.55, 0.3, i / 20.0) * gsl_sf_beta(0.55, 0.3), 1e-12);
    assert_near(cf_reaction_conversion(&reaction, 1.01 * gsl_sf_beta(0.55, 0.3), 0.5).value, 1, 0);
}

static cf_scheme scheme_of(const known_scheme *known, cf_scheme_type type)
{
    cf_scheme scheme = {.type = type, .count = known->count};
    for (size_t i = 0; i < known->count; i++) {
        const known_step *step = &known->steps[i];
        scheme.steps[i] =
            (cf_reaction_step){log(step->A), step->E, step->weight, {CF_ORDER, step->n, 0}};
    }
    return scheme;
}

static const known_scheme examples[] = {
    {.count = 2, .steps = {{1e9, 120e3, 0.7, 0.3}, {1e13, 200e3, 2.5, 0.5}}},
    {.type = "series",
     .count = 3,
     .steps = {{1e7, 120e3, 1, 0.2}, {1e7, 105e3, 2, 0.3}, {3e6, 125e3, 1.4, 0.4}}},
    {.type = "competing",
     .count = 3,
     .steps = {{1.43e4, 88.6e3, 1.5, 1}, {4.12e6, 112.7e3, 1.5, 1}, {7.4e5, 106.5e3, 1.5, 0}}}};

static void one_long_step_is_as_accurate_as_many(void **state)
{
    for (cf_scheme_type type = CF_PARALLEL; type <= CF_COMPETING; type++) {
        cf_scheme scheme = scheme_of(&examples[type], type);
        const known_run *exact = linear_run(&examples[type], 400, 680, 1680, 2);
        for (int pieces = 1; pieces <= 1000; pieces *= 10) {
            double alpha[CF_MOST_STEPS] = {0};
            for (int i = 0; i < pieces; i++)
                cf_scheme_advance(&scheme, alpha, 400 + 280.0 * i / pieces,
                                  400 + 280.0 * (i + 1) / pieces, 1680.0 / pieces);
            for (size_t i = 0; i < scheme.count; i++)
                assert_near(alpha[i], exact->alpha[i], type == CF_PARALLEL ? 1e-8 : 1e-5);
        }
    }
}

static void a_first_order_chain_follows_bateman_however_stiff(void **state)
{
    static const double second_rates[] = {1e-3, 0.5, 3, 1e4, 1e12};
    for (size_t i = 0; i < CF_COUNT(second_rates); i++) {
        double k = second_rates[i];
        cf_scheme scheme = scheme_of(&(known_scheme){.type = "series",
                                                     .count = 2,
                                                     .steps = {{1, 0, 1, 0.5}, {k, 0, 1, 0.5}}},
                                     CF_SERIES);
        for (int decade = -2; decade <= 4; decade++) {
            double time = pow(10, decade);
            double alpha[CF_MOST_STEPS] = {0};
            cf_scheme_advance(&scheme, alpha, 500, 500, time);
            assert_near(alpha[1], 1 - (k * exp(-time) - exp(-k * time)) / (k - 1), 1e-5);
        }
    }
}

static cf_scheme random_scheme(cf_scheme_type type, uint64_t *seed)
{
    cf_scheme scheme = {.type = type, .count = 3};
    for (size_t i = 0; i < scheme.count; i++) {
        double energy = random_uniform(seed, 60e3, 250e3);
        size_t which = (size_t)random_uniform(seed, 0, 1e6) % CF_COUNT(reactions);
        scheme.steps[i] = (cf_reaction_step){
            energy / (GAS * random_uniform(seed, 580, 720)) - 5, energy, 0.3,
            type == CF_COMPETING && i > 0 ? scheme.steps[0].reaction : reactions[which]};
    }
    return scheme;
}

static void any_step_keeps_conversions_rising_and_bounded(void **state)
{
    uint64_t seed = 1;
    for (int trial = 0; trial < 45; trial++) {
        cf_scheme scheme = random_scheme((cf_scheme_type)(trial % 3), &seed);
        double alpha[CF_MOST_STEPS] = {0};
        for (int call = 0; call < 8; call++) {
            double before[CF_MOST_STEPS];
            memcpy(before, alpha, sizeof before);
            double from = random_uniform(&seed, 200, 400 + 150 * call);
            cf_scheme_advance(&scheme, alpha, from, from * random_uniform(&seed, 0.9, 1.1),
                              pow(10, random_uniform(&seed, -9, 9)));
            for (size_t i = 0; i < scheme.count; i++) {
                double supply = scheme.type == CF_SERIES && i > 0 ? alpha[i - 1] : 1;
                assert_true(alpha[i] >= before[i] && alpha[i] <= supply);
            }
            assert_true(scheme.type != CF_COMPETING || alpha[0] + alpha[1] + alpha[2] <= 1 + 1e-14);
        }
    }
}

static void compare_with_differences(cf_kinetic_problem *problem, cf_arena *arena)
{
    const cf_nonlinear_problem *solver = &problem->solver;
    double *jacobian = CF_NEW(arena, double, solver->rows * solver->parameters);
    double *above = CF_NEW(arena, double, solver->rows);
    double *below = CF_NEW(arena, double, solver->rows);
    cf_error error;
    assert_ok(solver->evaluate(problem, problem->constants, above, jacobian, &error), &error);
    for (size_t j = 0; j < solver->parameters; j++) {
        double kept = problem->constants[j];
        double step = 1e-7 * fmax(fabs(kept), 1);
        problem->constants[j] = kept + step;
        assert_ok(solver->evaluate(problem, problem->constants, above, NULL, &error), &error);
        problem->constants[j] = kept - step;
        assert_ok(solver->evaluate(problem, problem->constants, below, NULL, &error), &error);
        problem->constants[j] = kept;
        for (size_t i = 0; i < solver->rows; i++)
            assert_near(2 * step * jacobian[j * solver->rows + i], above[i] - below[i],
                        1e-12 + 1e-5 * fabs(above[i] - below[i]));
    }
}

static void sensitivities_match_differences(void **state)
{
    static const char *const names[] = {"order", "avrami", "R3", "power", "D2", "D3", "SB"};
    cf_arena arena = {0};
    cf_error error;
    known_run *known = ramp(&wall, 10);
    size_t rows[MOST_SAMPLES] = {0};
    cf_tga_run run = {.count = known->count,
                      .end = known->count,
                      .rows = rows,
                      .time = known->time,
                      .temperature = known->temperature,
                      .mass = known->mass};
    cf_curve curve;
    cf_mesh mesh;
    assert_ok(cf_curve_examine(&run, &arena, &curve, &error), &error);
    cf_kinetic_data data = {.curves = &curve, .count = 1};
    assert_ok(cf_mesh_build(&data, 40, SIZE_MAX, &arena, &mesh, &error), &error);
    for (cf_scheme_type type = CF_PARALLEL; type <= CF_COMPETING; type++)
        for (size_t i = 0; i < CF_COUNT(names); i++) {
            cf_kinetic_request request = {.type = type, .pivot = 1 / 640.0};
            cf_candidate candidate = {.scheme = scheme_of(&examples[type], type)};
            for (size_t step = 0; step < candidate.scheme.count; step++) {
                candidate.models[step] = cf_reaction_model_find(names[i]);
                if (i > 0)
                    candidate.scheme.steps[step].reaction = candidate.models[step]->reaction;
            }
            cf_kinetic_problem problem;
            cf_kinetic_problem_set(&problem, &request, &mesh, &candidate);
            compare_with_differences(&problem, &arena);
        }
    cf_arena_release(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(integrals_match_quadrature_and_invert),
        cmocka_unit_test(sestak_berggren_is_the_incomplete_beta_function),
        cmocka_unit_test(one_long_step_is_as_accurate_as_many),
        cmocka_unit_test(a_first_order_chain_follows_bateman_however_stiff),
        cmocka_unit_test(any_step_keeps_conversions_rising_and_bounded),
        cmocka_unit_test(sensitivities_match_differences)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
