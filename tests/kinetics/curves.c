#include "kinetics/curves.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_odeiv2.h>
#include <gsl/gsl_sf_expint.h>

const known_scheme wall = {.count = 1, .steps = {{2e8, 130e3, 1, 0.65}}};

double reduced_time(const known_step *step, double from, double to, double duration)
{
    double activation = step->E / GAS;
    if (from == to)
        return step->A * exp(-activation / from) * duration;
    return step->A * duration / (to - from) *
           (to * gsl_sf_expint_E2(activation / to) - from * gsl_sf_expint_E2(activation / from));
}

static double closed_form(const known_step *step, double (*conversion)(double), double theta)
{
    if (conversion)
        return conversion(theta);
    if (step->n == 1)
        return 1 - exp(-theta);
    return 1 - pow(fmax(1 + (step->n - 1) * theta, 0), 1 / (1 - step->n));
}

typedef struct heated_scheme {
    const known_scheme *scheme;
    double start, heating_rate;
} heated_scheme;

static int coupled_rates(double time, const double *alpha, double *rates, void *context)
{
    const heated_scheme *system = context;
    const known_scheme *scheme = system->scheme;
    double temperature = system->start + system->heating_rate * time;
    double unreacted = 1;
    for (size_t i = 0; i < scheme->count; i++)
        unreacted -= alpha[i];
    for (size_t i = 0; i < scheme->count; i++) {
        const known_step *step = &scheme->steps[i];
        double stock =
            strcmp(scheme->type, "series") == 0 ? (i ? alpha[i - 1] : 1) - alpha[i] : unreacted;
        rates[i] = step->A * exp(-step->E / (GAS * temperature)) * pow(fmax(stock, 0), step->n);
    }
    return GSL_SUCCESS;
}

known_run *linear_run(const known_scheme *scheme, double from, double to, double duration,
                      size_t count)
{
    static known_run run;
    run = (known_run){.count = count};
    heated_scheme heated = {scheme, from, (to - from) / duration};
    gsl_odeiv2_system system = {coupled_rates, NULL, scheme->count, &heated};
    gsl_odeiv2_driver *driver =
        gsl_odeiv2_driver_alloc_y_new(&system, gsl_odeiv2_step_rkck, 1e-3, 1e-12, 0);
    double reached = 0;
    for (size_t i = 0; i < count; i++) {
        run.time[i] = duration * (double)i / (double)(count - 1);
        run.temperature[i] = from + heated.heating_rate * run.time[i];
        if (scheme->type && i > 0)
            assert_int_equal(gsl_odeiv2_driver_apply(driver, &reached, run.time[i], run.alpha), 0);
        run.mass[i] = 1;
        for (size_t j = 0; j < scheme->count; j++) {
            const known_step *step = &scheme->steps[j];
            if (!scheme->type)
                run.alpha[j] =
                    closed_form(step, scheme->conversions[j],
                                reduced_time(step, from, run.temperature[i], run.time[i]));
            run.mass[i] -= step->weight * run.alpha[j];
        }
    }
    gsl_odeiv2_driver_free(driver);
    return &run;
}

known_run *ramp(const known_scheme *scheme, double kelvin_per_minute)
{
    return linear_run(scheme, 400, 900, 500 * 60 / kelvin_per_minute, 501);
}

void add_noise(known_run *run, double deviation, double correlation, uint64_t *seed)
{
    double noise = random_normal(seed);
    for (size_t i = 0; i < run->count; i++) {
        run->mass[i] += deviation * noise;
        noise = correlation * noise + sqrt(1 - correlation * correlation) * random_normal(seed);
    }
}

const char *write_run(const char *name, const known_run *run)
{
    cf_text text = {0};
    cf_text_add(&text, "time (s),temperature (K),mass (mg)\n");
    for (size_t i = 0; i < run->count; i++)
        cf_text_printf(&text, "%.12g,%.12g,%.12g\n", run->time[i], run->temperature[i],
                       10 * run->mass[i]);
    const char *path = scratch_file(name, cf_text_string(&text));
    cf_text_free(&text);
    return path;
}

const char *three_ramps(const known_scheme *scheme, double noise, uint64_t seed)
{
    static const double rates[] = {3, 10, 30};
    const char *paths = "";
    for (size_t i = 0; i < CF_COUNT(rates); i++) {
        known_run *run = ramp(scheme, rates[i]);
        add_noise(run, noise, 0, &seed);
        paths = textf("%s %s", paths, write_run(textf("ramp%zu.csv", i + 1), run));
    }
    return paths;
}

void assert_recovered(const json_t *result, const known_scheme *scheme, double tolerance)
{
    assert_int_equal(json_array_size(cf_json_at(result, "steps")), scheme->count);
    for (size_t i = 0; i < scheme->count; i++) {
        const known_step *step = &scheme->steps[i];
        const json_t *found = cf_json_at(result, textf("steps.%zu", i));
        assert_relative(number_at(found, "A"), step->A, tolerance);
        assert_relative(number_at(found, "E"), step->E, tolerance);
        assert_relative(number_at(found, "weight"), step->weight, tolerance);
        if (step->n > 0)
            assert_relative(number_at(found, "n"), step->n, tolerance);
    }
}
