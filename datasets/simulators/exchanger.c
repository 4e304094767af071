/* The reference heat exchanger: a heated channel with flow D and heat input Q.
 *
 * Its enthalpy rise is i = Q0/D0 + l1 l2 / (l2 - l1) (z1 - z2), where
 *
 *     dz_k/dt = -l_k D z_k + (Q - Q0) - (Q0/D0) (D - D0)
 *
 * A row's inputs are held over the interval that ends at it, over which the equations are solved
 * exactly. Each run starts from the steady state of its first row. */
#include "core/number.h"
#include "core/random.h"
#include "dynamics/series.h"
#include "io/io.h"

#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

static const double FLOW = 0.16;        /* D0, kg/s */
static const double HEAT = 100;         /* Q0, kW */
static const double RATES[] = {0.9, 4}; /* l1 and l2, 1/kg */

static const char USAGE[] =
    "usage: exchanger SIGNALS [--noise 1%] [--seed N] [--digits N] [--rows N]\n"
    "Prints the signals with the enthalpy rise i. SIGNALS is a table of t (s), D (kg/s) and\n"
    "perhaps Q (kW) and run; or - for standard input; or ramp, together, steps or wandering.\n"
    "The noise is a share of the largest change of i. --rows is for wandering.\n";

static const cf_option options[] = {{"noise", "SHARE", 0, ""},
                                    {"seed", "N", 0, ""},
                                    {"digits", "N", 0, ""},
                                    {"rows", "N", 0, ""},
                                    {0}};

typedef struct settings {
    double noise;
    size_t seed;
    size_t digits;
    size_t rows;
} settings;

static double forcing(double flow, double heat)
{
    return heat - HEAT / FLOW * flow;
}

static void simulate(const cf_record *record, double *rise)
{
    double z[2];
    for (size_t k = 0; k < record->length; k++) {
        const double flow = record->inputs[0][k];
        const double drive = forcing(flow, record->inputs[1][k]);
        for (size_t mode = 0; mode < 2; mode++) {
            const double rate = RATES[mode] * flow;
            const double steady = drive / rate;
            z[mode] = k == 0 ? steady
                             : steady + (z[mode] - steady) *
                                            exp(-rate * (record->time[k] - record->time[k - 1]));
        }
        rise[record->rows[k]] =
            HEAT / FLOW + RATES[0] * RATES[1] / (RATES[1] - RATES[0]) * (z[0] - z[1]);
    }
}

/* Sets the relative changes of flow and heat at second t. False for an unknown name. */
static bool named_signal(const char *name, size_t t, gsl_rng *random, double *changes)
{
    static const double levels[] = {0, 0.1, 0, -0.1, 0, 0.25, 0, -0.25, 0};
    const double time = (double)t;
    if (strcmp(name, "ramp") == 0) {
        changes[0] = 0.25 * fmin(time / 20, 1);
    } else if (strcmp(name, "together") == 0) {
        changes[0] = 0.3 * sin(2 * M_PI * time / 60);
        changes[1] = -0.3 * sin(2 * M_PI * time / 85);
    } else if (strcmp(name, "steps") == 0) {
        changes[0] = levels[(t + 50) / 60];
    } else if (strcmp(name, "wandering") == 0) {
        for (size_t i = 0; i < 2; i++)
            if (t > 0 && gsl_rng_uniform(random) < 0.08)
                changes[i] = round(gsl_ran_flat(random, -30, 30)) / 100;
    } else {
        return false;
    }
    return true;
}

static cf_status make_signals(const char *name, const settings *chosen, gsl_rng *random,
                              cf_table **table, cf_error *error)
{
    const size_t rows = strcmp(name, "ramp") == 0       ? 41
                        : strcmp(name, "together") == 0 ? 241
                        : strcmp(name, "steps") == 0    ? 490
                                                        : chosen->rows;
    *table = cf_table_create(rows);
    if (!*table)
        return cf_no_memory(error);
    const cf_column *time = cf_table_add_numbers(*table, "t", "s", NULL);
    const cf_column *flow = cf_table_add_numbers(*table, "D", "kg/s", NULL);
    const cf_column *heat = cf_table_add_numbers(*table, "Q", "kW", NULL);
    CF_TRY(cf_arena_check(&(*table)->arena, error));
    double changes[2] = {0};
    for (size_t t = 0; t < rows; t++) {
        named_signal(name, t, random, changes);
        time->values[t] = (double)t;
        flow->values[t] = round(1e6 * FLOW * (1 + changes[0])) / 1e6;
        heat->values[t] = round(1e3 * HEAT * (1 + changes[1])) / 1e3;
    }
    return CF_OK;
}

static cf_status find_runs(const cf_table *table, cf_arena *arena, cf_records *runs,
                           cf_error *error)
{
    static const cf_args no_args;
    const cf_column *flow = NULL;
    const cf_column *heat = cf_table_find(table, "Q");
    double *steady_heat = CF_NEW(arena, double, table->rows);
    CF_TRY(cf_arena_check(arena, error));
    CF_TRY(cf_table_need_numbers(table, "D", &flow, error));
    for (size_t row = 0; row < table->rows; row++) {
        steady_heat[row] = HEAT;
        if (flow->values[row] <= 0)
            return cf_refuse(error, cf_table_place(table, row).text, NULL,
                             "the flow is not positive");
    }
    cf_channels channels = {.table = table,
                            .row_step = 1,
                            .inputs = {flow->values, heat ? heat->values : steady_heat},
                            .input_count = 2};
    json_t *warnings = NULL;
    CF_TRY(cf_channels_find_axes(&channels, &no_args, NULL, NULL, error));
    return cf_records_split(&channels, arena, runs, &warnings, error);
}

static cf_status add_outlet(cf_table *table, const settings *chosen, gsl_rng *random,
                            cf_arena *arena, cf_error *error)
{
    cf_records runs;
    CF_TRY(find_runs(table, arena, &runs, error));
    const cf_column *rise = cf_table_add_numbers(table, "i", "kJ/kg", NULL);
    CF_TRY(cf_arena_check(&table->arena, error));
    for (size_t r = 0; r < runs.count; r++)
        simulate(&runs.items[r], rise->values);
    const cf_summary range = cf_summary_of(rise->values, table->rows);
    const double deviation = chosen->noise * fmax(range.max - HEAT / FLOW, HEAT / FLOW - range.min);
    for (size_t row = 0; row < table->rows; row++) {
        const double value = rise->values[row] + gsl_ran_gaussian(random, 1) * deviation;
        cf_number_parse(cf_rounded(value, (int)chosen->digits).text, &rise->values[row]);
    }
    return cf_table_print(table, stdout, "standard output", error);
}

static cf_status read_settings(int argc, char **argv, cf_arena *arena, settings *chosen,
                               cf_error *error)
{
    cf_args args = {0};
    for (int k = 2; k < argc; k += 2) {
        const cf_option *option = NULL;
        CF_TRY(cf_option_find((const cf_option *const[]){options, NULL},
                              argv[k] + strspn(argv[k], "-"), &option, error));
        CF_TRY(cf_args_add(&args, arena, option, argv[k + 1], error));
    }
    *chosen = (settings){.seed = 1, .digits = 17, .rows = 1500};
    CF_TRY(cf_args_share(&args, "noise", &chosen->noise, error));
    CF_TRY(cf_args_whole(&args, "seed", 0, UINT32_MAX, &chosen->seed, error));
    CF_TRY(cf_args_whole(&args, "digits", 1, 17, &chosen->digits, error));
    return cf_args_whole(&args, "rows", 2, 100000000, &chosen->rows, error);
}

static cf_status run(int argc, char **argv, cf_arena *arena, cf_error *error)
{
    static const cf_args no_args;
    const char *signals = argv[1];
    settings chosen;
    cf_table *table = NULL;
    double unused[2] = {0};
    CF_TRY(read_settings(argc, argv, arena, &chosen, error));
    gsl_rng *random = cf_random_new(arena, chosen.seed, 0);
    CF_TRY(cf_arena_check(arena, error));
    const cf_status status = named_signal(signals, 0, random, unused)
                                 ? make_signals(signals, &chosen, random, &table, error)
                                 : cf_table_load(&signals, 1, &no_args, false, &table, error);
    table = table ? cf_table_own(arena, table) : NULL;
    CF_TRY(status);
    return table ? add_outlet(table, &chosen, random, arena, error) : cf_no_memory(error);
}

int main(int argc, char **argv)
{
    if (argc % 2 != 0 || strncmp(argv[1], "--", 2) == 0) {
        fputs(USAGE, stderr);
        return 2;
    }
    cf_arena arena = {0};
    cf_error error;
    const cf_status status = run(argc, argv, &arena, &error);
    if (status != CF_OK)
        fprintf(stderr, "exchanger: %s%s%s\n", error.place, *error.place ? ": " : "", error.cause);
    cf_arena_release(&arena);
    return status == CF_OK ? 0 : 2;
}
