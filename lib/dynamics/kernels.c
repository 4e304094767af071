#include "dynamics/kernels.h"

/* Sums over lags `from` to `to` only; the caller knows that the rest of `left` is zero. */
static double dot(const double *left, const double *right, size_t from, size_t to)
{
    double sum = 0;
    for (size_t k = from; k < to; k++)
        sum += left[k] * right[k];
    return sum;
}

/* The recent deviations of one input, newest first, and the lags between which they are not zero.
 */
typedef struct window {
    double values[CF_MAX_LAGS];
    size_t from;
    size_t to;
} window;

static void fill_window(const cf_plant *plant, const cf_record *record, size_t input, size_t now,
                        window *recent)
{
    recent->from = recent->to = 0;
    for (size_t lag = 0; lag < plant->memory; lag++) {
        recent->values[lag] =
            record->inputs[input][lag < now ? now - lag : 0] - plant->operating_inputs[input];
        if (recent->values[lag] != 0) {
            recent->from = recent->to == 0 ? lag : recent->from;
            recent->to = lag + 1;
        }
    }
}

void cf_kernels_run(const void *kernels, const cf_record *record, double *output)
{
    const cf_kernels *model = kernels;
    const cf_plant *plant = model->plant;
    window recent[CF_MAX_INPUTS];
    for (size_t now = 0; now < record->length; now++) {
        double sum = 0;
        for (size_t b = 0; b < plant->input_count; b++) {
            const window *second = &recent[b];
            fill_window(plant, record, b, now, &recent[b]);
            sum += dot(second->values, model->linear[b], second->from, second->to);
            for (size_t a = 0; a <= b; a++)
                for (size_t p = recent[a].from; model->quadratic[a][b] && p < recent[a].to; p++)
                    sum += recent[a].values[p] * dot(second->values,
                                                     model->quadratic[a][b] + p * plant->memory,
                                                     second->from, second->to);
        }
        output[now] = plant->operating_output + sum;
    }
}

json_t *cf_kernels_json(const cf_kernels *kernels)
{
    const size_t memory = kernels->plant->memory;
    json_t *linear = json_array();
    json_t *quadratic = json_array();
    for (size_t a = 0; a < kernels->plant->input_count; a++) {
        cf_json_push(&linear, cf_json_numbers(kernels->linear[a], memory));
        for (size_t b = a; b < kernels->plant->input_count; b++) {
            if (!kernels->quadratic[a][b])
                continue;
            json_t *rows = json_array();
            for (size_t p = 0; p < memory; p++)
                cf_json_push(&rows, cf_json_numbers(kernels->quadratic[a][b] + p * memory, memory));
            cf_json_push(&quadratic,
                         json_pack("{s[ii]so}", "inputs", (int)a, (int)b, "values", rows));
        }
    }
    return json_pack("{soso}", "linear", linear, "quadratic", quadratic);
}

/* Reads the list of lists at `path`, which must be `rows` by `columns`. */
static cf_status load_rows(const json_t *root, const char *path, size_t rows, size_t columns,
                           cf_arena *arena, double **values, cf_error *error)
{
    if (json_array_size(cf_json_at(root, path)) != rows)
        return cf_fail(error, CF_BAD_INPUT, "the key '%s' must hold %zu list%s of numbers", path,
                       rows, cf_plural(rows));
    *values = CF_NEW(arena, double, rows *columns);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < rows; row++) {
        char row_path[80];
        cf_format(row_path, sizeof row_path, "%s.%zu", path, row);
        CF_TRY(cf_need_values(root, row_path, columns, *values + row * columns, error));
    }
    return CF_OK;
}

cf_status cf_kernels_load(const json_t *root, const cf_plant *plant, cf_arena *arena,
                          cf_kernels *kernels, cf_error *error)
{
    const size_t memory = plant->memory;
    const json_t *quadratic = cf_json_at(root, "kernels.quadratic");
    *kernels = (cf_kernels){.plant = plant};
    if (memory > CF_MAX_LAGS || !json_is_array(quadratic))
        return cf_fail(error, CF_BAD_INPUT,
                       "'kernels' must have a list 'quadratic', and a memory of at most %d",
                       CF_MAX_LAGS);
    CF_TRY(load_rows(root, "kernels.linear", plant->input_count, memory, arena, &kernels->linear[0],
                     error));
    for (size_t a = 1; a < plant->input_count; a++)
        kernels->linear[a] = kernels->linear[0] + a * memory;
    for (size_t k = 0; k < json_array_size(quadratic); k++) {
        const json_t *entry = json_array_get(quadratic, k);
        size_t a = 0;
        size_t b = 0;
        CF_TRY(cf_need_count(entry, "inputs.0", 0, plant->input_count - 1, &a, error));
        CF_TRY(cf_need_count(entry, "inputs.1", a, plant->input_count - 1, &b, error));
        if (kernels->quadratic[a][b])
            return cf_fail(error, CF_BAD_INPUT, "the kernel of inputs %zu and %zu is given twice",
                           a, b);
        CF_TRY(load_rows(entry, "values", memory, memory, arena, &kernels->quadratic[a][b], error));
    }
    return CF_OK;
}
