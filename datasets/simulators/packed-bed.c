/* Simulated experiments on steam and water flowing through a bed of spheres, with noise in every
 * measurement and gross errors in a few.
 *
 *     packed-bed [EXPERIMENTS [GROSS [SEED]]]     as CSV; by default 430, 8 and 1
 *
 * datasets/packed-bed/README.md states the model and what is planted here. */
#include "core/number.h"
#include "core/random.h"
#include "water/water.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <stdio.h>

static const double coefficients[] = {0.0929, 9.82, 0.314, 0.509, 0.5, 0.1}; /* C1 to C6 */
static const double sphere_diameter = 0.002;                                 /* m */
static const double bed_height = 0.05;                                       /* m */
static const double porosity = 0.39;
static const double open_share = 0.2;

static const double sigma_temperature = 1; /* K */
static const double sigma_pressure = 2;    /* kPa */
static const double sigma_drop = 1;        /* kPa */
static const double sigma_flow = 1.0 / 60; /* of the flow */

static double saturated(const char *property, double pressure)
{
    return cf_water_evaluate(cf_water_find(property), &pressure, NULL);
}

/* In kg/(m^2 s), from the inlet pressure and its drop in Pa, and the quality. */
static double mass_flux(double pressure, double drop, double quality)
{
    const double *c = coefficients;
    double liquid = saturated("water_rho_l", pressure);
    double vapour = saturated("water_rho_v", pressure);
    double wetness = (1 - quality) / quality;
    double omega = 1 / (1 + c[0] * wetness);
    double slip = 1 + c[1] * omega * (1 - omega) / pow(pressure / 1e6, c[2]);
    double void_fraction = 1 / (1 + slip * vapour / liquid * wetness);
    double density = liquid * (1 - void_fraction) + vapour * void_fraction;
    double n = c[3] + c[4] * (1 - exp(-quality / c[5]));
    double bed = sphere_diameter / bed_height * open_share / (porosity * (1 - porosity));
    return sqrt(2 * n / (3 * (n + 1)) * bed * pressure * density *
                (1 - pow(1 - drop / pressure, (n + 1) / n)));
}

static void print_experiment(bool gross, gsl_rng *random)
{
    double pressure = gsl_ran_flat(random, 600e3, 1200e3);
    double drop = pressure * gsl_ran_flat(random, 0.08, 0.6);
    double quality = 0.02 * pow(15, gsl_rng_uniform(random));
    /* Hot water flashes to this quality as it is throttled to the inlet pressure. */
    double temperature = saturated("water_tsat", pressure) + quality *
                                                                 saturated("water_h_lv", pressure) /
                                                                 saturated("water_cp_l", pressure);
    double flow = mass_flux(pressure, drop, quality);

    double measured_temperature = temperature + gsl_ran_gaussian(random, sigma_temperature);
    double measured_pressure = pressure / 1e3 + gsl_ran_gaussian(random, sigma_pressure);
    double measured_drop = drop / 1e3 + gsl_ran_gaussian(random, sigma_drop);
    double measured_flow = flow * (1 + gsl_ran_gaussian(random, sigma_flow));
    if (gross) {
        double factor = gsl_ran_flat(random, 1.3, 1.5);
        factor = gsl_rng_uniform(random) < 0.5 ? factor : 1 / factor;
        if (gsl_rng_uniform(random) < 0.7)
            measured_flow *= factor;
        else
            measured_drop /= fmax(factor, 1 / factor) * 1.6;
    }
    printf("%.1f,%.1f,%.1f,%.1f,%.2f,%.2f,%.2f,%.2f,%d\n", measured_temperature, measured_pressure,
           measured_drop, measured_flow, temperature, pressure / 1e3, drop / 1e3, flow, gross);
}

int main(int argc, char **argv)
{
    double numbers[] = {430, 8, 1};
    bool understood = argc <= 4;
    for (int i = 1; understood && i < argc; i++)
        understood = cf_number_parse(argv[i], &numbers[i - 1]) && numbers[i - 1] >= 0 &&
                     numbers[i - 1] <= 1e8;
    if (!understood || numbers[1] > numbers[0]) {
        fputs("usage: packed-bed [EXPERIMENTS [GROSS [SEED]]]\n", stderr);
        return 2;
    }
    size_t gross_left = (size_t)numbers[1];
    cf_arena arena = {0};
    gsl_rng *random = cf_random_new(&arena, (uint64_t)numbers[2], 0);
    puts("T (K),P1 (kPa),dP (kPa),G (kg/m^2/s),T_true (K),P1_true (kPa),dP_true (kPa),"
         "G_true (kg/m^2/s),gross");
    for (size_t left = (size_t)numbers[0]; random && left > 0; left--) {
        bool gross = gsl_rng_uniform(random) * (double)left < (double)gross_left;
        gross_left -= gross;
        print_experiment(gross, random);
    }
    bool failed = arena.failed || fflush(stdout) != 0;
    cf_arena_release(&arena);
    return failed ? 1 : 0;
}
