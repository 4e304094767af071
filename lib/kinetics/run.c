/* From tables to runs: telling runs apart, and bringing time, temperature and mass to one form. */
#include "kinetics/run.h"

#include "core/number.h"
#include "io/io.h"
#include "kinetics/columns.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Rows that belong together: one file's, or one label's in it. A clock that restarts can still
 * divide them into several runs. */
typedef struct record {
    const cf_table *table;
    const size_t *rows; /* where the rows are in the caller's table; NULL when it is the same */
    const cf_source *source; /* may be NULL */
    const char *label;
    const char *place;
    const cf_column *time, *temperature, *mass;
} record;

typedef struct reading {
    const cf_tga_reader *reader;
    cf_tga_runs runs;
    double *sample_masses; /* for each run, mg; NaN where it is not known */
    bool is_blank;
} reading;

/* The value of an option that takes one number for all runs or one for each; NaN when absent. */
static cf_status run_option(const reading *state, const char *name, double *value, cf_error *error)
{
    const char **items = NULL;
    size_t count = cf_args_list(state->reader->args, name, state->reader->arena, &items);
    CF_TRY(cf_arena_check(state->reader->arena, error));
    *value = NAN;
    if (count == 0)
        return CF_OK;
    if (count > 1 && state->runs.count >= count)
        return cf_fail(error, CF_BAD_INPUT, "--%s has %zu values, but there are more runs", name,
                       count);
    CF_TRY(cf_parse_number(name, items[count > 1 ? state->runs.count : 0], value, error));
    if (!(*value > 0))
        return cf_fail(error, CF_BAD_INPUT, "--%s must be positive", name);
    return CF_OK;
}

static cf_status find_columns(const reading *state, record *part, cf_error *error)
{
    const cf_args *args = state->reader->args;
    const cf_table *table = part->table;
    CF_TRY(cf_tga_find_column(table, part->source, args, CF_TGA_TEMPERATURE, &part->temperature,
                              error));
    CF_TRY(cf_tga_find_column(table, part->source, args, CF_TGA_TIME, &part->time, error));
    CF_TRY(cf_tga_find_column(table, part->source, args, CF_TGA_MASS, &part->mass, error));
    if (!part->temperature)
        return cf_tga_missing_column(table, CF_TGA_TEMPERATURE, part->place, error);
    if (!part->mass && (state->reader->needs_mass || state->is_blank))
        return cf_tga_missing_column(table, CF_TGA_MASS, part->place, error);
    if (!part->time && !state->is_blank && !cf_args_has(args, "heating-rate"))
        return cf_tga_missing_column(table, CF_TGA_TIME, part->place, error);
    if (part->temperature == part->time || part->temperature == part->mass ||
        (part->time && part->time == part->mass))
        return cf_refuse(error, part->place, "name each with --time, --temperature and --mass",
                         "time, temperature and mass need three different columns");
    return CF_OK;
}

static cf_status read_temperature(const reading *state, const record *part, const size_t *rows,
                                  cf_tga_run *run, cf_error *error)
{
    const char *name = part->temperature->name;
    const char *unit = cf_tga_unit(part->temperature, CF_TGA_TEMPERATURE);
    if (!*unit) {
        double lowest = INFINITY;
        for (size_t i = 0; i < run->count; i++)
            lowest = fmin(lowest, run->temperature[i]);
        unit = lowest < 250 ? "degC" : "K";
        cf_warning_add(state->reader->warnings, "unit-assumed",
                       "%s: '%s' has no unit and goes down to %s, so it is taken as %s; declare "
                       "the unit with --unit '%s=K' or --unit '%s=degC'",
                       part->place, name, cf_rounded(lowest, 4).text, unit, name, name);
    }
    CF_TRY(cf_tga_convert(part->temperature, unit, CF_TGA_TEMPERATURE, state->reader->units,
                          run->temperature, run->count, error));
    for (size_t i = 0; i < run->count; i++)
        if (!(run->temperature[i] >= 1 && run->temperature[i] <= 1e5))
            return cf_refuse(error, cf_table_place(part->table, rows[i]).text,
                             "check the column's unit, or drop the row with --where",
                             "'%s' comes to %s K, which is no temperature of a sample", name,
                             cf_rounded(run->temperature[i], 6).text);
    return CF_OK;
}

static cf_status read_time(const reading *state, const record *part, cf_tga_run *run,
                           cf_error *error)
{
    if (part->time) {
        const char *unit = cf_tga_unit(part->time, CF_TGA_TIME);
        if (!*unit)
            cf_warning_add(state->reader->warnings, "unit-assumed",
                           "%s: '%s' has no unit and is taken as seconds; check the heating rate, "
                           "and declare the unit with --unit '%s=s' or --unit '%s=min'",
                           part->place, part->time->name, part->time->name, part->time->name);
        return cf_tga_convert(part->time, *unit ? unit : "s", CF_TGA_TIME, state->reader->units,
                              run->time, run->count, error);
    }
    if (state->is_blank)
        return CF_OK;
    double rate = NAN;
    CF_TRY(run_option(state, "heating-rate", &rate, error));
    for (size_t i = 1; i < run->count; i++)
        run->time[i] =
            fmax(run->time[i - 1], (run->temperature[i] - run->temperature[0]) * 60 / rate);
    cf_warning_add(state->reader->warnings, "nominal-rate",
                   "%s has no time column, so its heating rate of %s K/min is as given, not as "
                   "measured",
                   part->place, cf_rounded(rate, 6).text);
    return CF_OK;
}

/* Some exports give the change of mass, which starts at zero. Turns that into the mass. */
static cf_status read_mass(const reading *state, const record *part, double sample_mass,
                           cf_tga_run *run, cf_error *error)
{
    run->mass_unit = cf_tga_unit(part->mass, CF_TGA_MASS);
    double largest = 0;
    for (size_t i = 0; i < run->count; i++)
        if (fabs(run->mass[i]) > fabs(largest))
            largest = run->mass[i];
    bool is_loss = cf_column_is_called(part->mass, "loss alpha conversion");
    bool is_change = fabs(run->mass[0]) < (is_loss ? 0.5 : 0.1) * fabs(largest);
    if (state->is_blank || !is_change)
        return CF_OK;

    cf_conversion unit = {NAN, 0};
    bool is_weighed = cf_tga_usual_unit(run->mass_unit, CF_TGA_MASS, &unit) && !isnan(unit.scale);
    double whole = *run->mass_unit == '%' || fabs(largest) > 1.5 ? 100 : 1;
    if (is_weighed)
        whole = sample_mass / unit.scale;
    if (isnan(whole))
        return cf_refuse(error, part->place, "give the sample's mass with --initial-mass, in mg",
                         "'%s' starts near zero, so it holds only the change of mass",
                         part->mass->name);
    double sign = is_loss && largest > 0 ? -1 : 1;
    for (size_t i = 0; i < run->count; i++)
        run->mass[i] = whole + sign * run->mass[i];
    cf_warning_add(state->reader->warnings, "mass-as-change",
                   "%s: '%s' starts near zero, so it is taken as the %s of mass from %s %s",
                   part->place, part->mass->name, sign < 0 ? "loss" : "change",
                   cf_rounded(whole, 6).text, *run->mass_unit ? run->mass_unit : "(the whole)");
    return CF_OK;
}

/* A clock that restarts with a segment goes on from where it was. A stray early stamp is held. */
static void make_time_rise(const reading *state, cf_tga_run *run)
{
    double *time = run->time;
    double offset = 0;
    double segment_start = time[0];
    double previous = time[0];
    size_t restarts = 0;
    size_t held = 0;
    for (size_t i = 1; i < run->count; i++) {
        double stamp = time[i];
        double halfway = (segment_start + previous) / 2;
        if (stamp < previous && stamp <= halfway && i + 1 < run->count && time[i + 1] < previous) {
            offset = time[i - 1] - stamp + fmin(fmax(stamp, 0), fmax(time[i + 1] - stamp, 0));
            segment_start = stamp;
            restarts++;
        }
        held += stamp + offset < time[i - 1];
        time[i] = fmax(stamp + offset, time[i - 1]);
        previous = time[i] - offset;
    }
    if (restarts > 0)
        cf_warning_add(state->reader->warnings, "time-restarts",
                       "%s: the clock restarts %zu time%s; the segments are joined end to end",
                       run->place, restarts, cf_plural(restarts));
    if (held > 0)
        cf_warning_add(state->reader->warnings, "time-falls",
                       "%s: the time of %zu sample%s is earlier than the one before, and is taken "
                       "as equal to it",
                       run->place, held, cf_plural(held));
}

static cf_status add_run(reading *state, const record *part, const size_t *rows, size_t count,
                         size_t number, cf_error *error)
{
    cf_arena *arena = state->reader->arena;
    cf_tga_run run = {
        .file = part->source ? part->source->path : "",
        .label = number ? cf_arena_printf(arena, "%s #%zu", part->label, number) : part->label,
        .place = number ? cf_arena_printf(arena, "%s, run %zu", part->place, number) : part->place,
        .time_column = part->time ? part->time->name : NULL,
        .temperature_column = part->temperature->name,
        .mass_column = part->mass ? part->mass->name : NULL,
        .count = count,
        .rows = cf_arena_copy(arena, rows, count, sizeof *rows),
        .time = part->time ? cf_column_gather(part->time, rows, count, arena)
                           : CF_NEW(arena, double, count),
        .temperature = cf_column_gather(part->temperature, rows, count, arena),
        .mass = part->mass ? cf_column_gather(part->mass, rows, count, arena) : NULL,
        .initial_mass = 1,
        .mass_unit = "",
        .end = count};
    size_t index = state->runs.count;
    state->runs.items = cf_arena_grow(arena, state->runs.items, index, sizeof run);
    state->sample_masses = cf_arena_grow(arena, state->sample_masses, index, sizeof(double));
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; part->rows && i < count; i++)
        run.rows[i] = part->rows[rows[i]];

    double sample_mass = NAN;
    CF_TRY(run_option(state, "initial-mass", &sample_mass, error));
    if (isnan(sample_mass) && part->source)
        sample_mass = cf_json_number_at(part->source->metadata, "sample_mass_mg");
    CF_TRY(read_temperature(state, part, rows, &run, error));
    CF_TRY(read_time(state, part, &run, error));
    if (run.mass)
        CF_TRY(read_mass(state, part, sample_mass, &run, error));
    make_time_rise(state, &run);
    state->sample_masses[index] = sample_mass;
    state->runs.items[state->runs.count++] = run;
    return CF_OK;
}

static int by_time(const void *left, const void *right, void *time)
{
    size_t a = *(const size_t *)left;
    size_t b = *(const size_t *)right;
    const double *stamps = time;
    if (stamps[a] != stamps[b])
        return stamps[a] < stamps[b] ? -1 : 1;
    return (a > b) - (a < b);
}

/* Rows that were written backwards, or sorted by another column, are put in order of time. */
static void sort_if_shuffled(const record *part, size_t *rows, size_t count)
{
    size_t falls = 0;
    for (size_t i = 1; part->time && i < count; i++)
        falls += part->time->values[rows[i]] < part->time->values[rows[i - 1]];
    if (falls > count / 5)
        qsort_r(rows, count, sizeof *rows, by_time, part->time->values);
}

/* A new segment carries on from the last sample; a new run starts colder, or with a fresh sample.
 */
static bool starts_new_run(const record *part, size_t first, size_t before, size_t row)
{
    if (!part->time || part->time->values[row] >= part->time->values[before])
        return false;
    const double *temperature = part->temperature->values;
    if (temperature[before] - temperature[row] > 50)
        return true;
    const double *mass = part->mass ? part->mass->values : NULL;
    return mass && fabs(mass[row] - mass[before]) >
                       0.5 * fabs(mass[first] - mass[before]) + 0.02 * fabs(mass[first]);
}

static cf_status read_record(reading *state, record *part, cf_error *error)
{
    CF_TRY(find_columns(state, part, error));
    const cf_column *columns[3] = {part->temperature};
    size_t column_count = 1;
    if (part->time)
        columns[column_count++] = part->time;
    /* A prediction goes on through rows that lack only the mass. */
    if (part->mass && (state->reader->needs_mass || state->is_blank || part->mass->damage_count))
        columns[column_count++] = part->mass;
    size_t *rows = NULL;
    size_t count = 0;
    CF_TRY(cf_table_complete_rows(part->table, columns, column_count, state->reader->arena, &rows,
                                  &count, state->reader->warnings, error));
    sort_if_shuffled(part, rows, count);
    size_t start = 0;
    size_t number = 0;
    for (size_t i = 1; i < count; i++) {
        if (!starts_new_run(part, rows[start], rows[i - 1], rows[i]))
            continue;
        CF_TRY(add_run(state, part, rows + start, i - start, ++number, error));
        start = i;
    }
    return add_run(state, part, rows + start, count - start, number ? number + 1 : 0, error);
}

/* Makes `part` the rows of `whole` that are in one group. */
static cf_status narrow(cf_arena *arena, const record *whole, const cf_groups *groups, size_t group,
                        record *part, cf_error *error)
{
    *part = *whole;
    if (groups->sizes[group] == whole->table->rows)
        return CF_OK;
    size_t *rows = CF_NEW(arena, size_t, groups->sizes[group]);
    CF_TRY(cf_arena_check(arena, error));
    size_t count = 0;
    for (size_t row = 0; row < whole->table->rows; row++)
        if (groups->group[row] == group)
            rows[count++] = row;
    part->table = cf_table_own(arena, cf_table_take(whole->table, rows, count));
    for (size_t i = 0; whole->rows && i < count; i++)
        rows[i] = whole->rows[rows[i]];
    part->rows = rows;
    return cf_arena_check(arena, error);
}

static cf_status read_source(reading *state, record *whole, cf_error *error)
{
    cf_arena *arena = state->reader->arena;
    const char *name = state->is_blank ? NULL : cf_args_text(state->reader->args, "run");
    const cf_column *column = cf_table_match(whole->table, "run");
    if (name)
        CF_TRY(cf_table_need(whole->table, name, &column, error));
    if (!column)
        column = cf_table_find(whole->table, "source");
    cf_groups groups = {0};
    if (column)
        CF_TRY(cf_column_groups(column, NULL, whole->table->rows, arena, &groups, error));
    if (groups.count <= 1)
        return read_record(state, whole, error);
    for (size_t group = 0; group < groups.count; group++) {
        record part;
        CF_TRY(narrow(arena, whole, &groups, group, &part, error));
        part.label = cf_arena_printf(arena, "%s %s", column->name, groups.labels[group]);
        part.place = cf_arena_printf(arena, "%s, %s", whole->place, part.label);
        CF_TRY(read_record(state, &part, error));
    }
    return CF_OK;
}

static cf_status read_table(reading *state, const cf_table *table, cf_error *error)
{
    cf_arena *arena = state->reader->arena;
    record whole = {.table = table};
    if (!table->origins || table->source_count == 0) {
        whole.label = whole.place = cf_arena_printf(arena, "table %zu", state->runs.count + 1);
        return read_source(state, &whole, error);
    }
    cf_groups sources = {.sizes = CF_NEW(arena, size_t, table->source_count),
                         .group = CF_NEW(arena, size_t, table->rows)};
    CF_TRY(cf_arena_check(arena, error));
    for (size_t row = 0; row < table->rows; row++)
        sources.sizes[sources.group[row] = table->origins[row].source]++;
    for (size_t source = 0; source < table->source_count; source++) {
        if (sources.sizes[source] == 0 && table->rows > 0)
            continue;
        record part;
        CF_TRY(narrow(arena, &whole, &sources, source, &part, error));
        part.source = &table->sources[source];
        part.place = part.source->path;
        part.label = cf_path_stem(arena, part.source->path);
        CF_TRY(read_source(state, &part, error));
    }
    return CF_OK;
}

/* What turns the blank's masses into the unit of a run whose sample weighed `sample_mass` mg. */
static cf_status blank_scale(const cf_tga_run *run, const cf_tga_run *blank, double sample_mass,
                             double *scale, cf_error *error)
{
    cf_conversion own = {NAN, 0};
    cf_conversion other = {NAN, 0};
    cf_tga_usual_unit(run->mass_unit, CF_TGA_MASS, &own);
    cf_tga_usual_unit(blank->mass_unit, CF_TGA_MASS, &other);
    *scale = other.scale / (*run->mass_unit == '%' ? sample_mass / 100 : own.scale);
    if (strcmp(run->mass_unit, blank->mass_unit) == 0)
        *scale = 1;
    if (isnan(*scale))
        return cf_refuse(error, blank->place,
                         *run->mass_unit == '%'
                             ? "give the sample's mass with --initial-mass, in mg"
                             : "declare both units with --unit",
                         "the blank's mass is in '%s', and that of %s is in '%s'", blank->mass_unit,
                         run->place, run->mass_unit);
    return CF_OK;
}

static cf_status subtract_blanks(const reading *state, cf_error *error)
{
    const cf_tga_reader *reader = state->reader;
    size_t count = cf_args_count(reader->args, "blank");
    if (count > 1 && count != state->runs.count)
        return cf_refuse(error, "--blank", "give one for all runs, or one for each in their order",
                         "there are %zu blanks for %zu run%s", count, state->runs.count,
                         cf_plural(state->runs.count));
    reading blanks = {.reader = reader, .is_blank = true};
    cf_table *table = NULL;
    for (size_t i = 0; count > 0 && i < state->runs.count; i++) {
        if (i < count) {
            const char *path = cf_args_at(reader->args, "blank", i);
            CF_TRY(cf_table_load(&path, 1, reader->args, false, &table, error));
            if (!cf_table_own(reader->arena, table))
                return cf_no_memory(error);
            CF_TRY(read_table(&blanks, table, error));
            if (blanks.runs.count != i + 1)
                return cf_refuse(error, path, NULL, "a blank must hold exactly one run");
        }
        cf_tga_run *run = &state->runs.items[i];
        const cf_tga_run *blank = &blanks.runs.items[blanks.runs.count - 1];
        if (!run->mass)
            continue;
        double scale = NAN;
        CF_TRY(blank_scale(run, blank, state->sample_masses[i], &scale, error));
        CF_TRY(cf_tga_subtract_blank(run, blank, scale, reader, error));
        run->blank = table->sources;
    }
    return CF_OK;
}

cf_status cf_tga_read(const cf_tga_reader *reader, const cf_table *const *tables, size_t count,
                      cf_tga_runs *runs, cf_error *error)
{
    reading state = {.reader = reader};
    for (size_t i = 0; i < count; i++)
        CF_TRY(read_table(&state, tables[i], error));
    if (state.runs.count == 0)
        return cf_refuse(error, NULL, NULL, "there is no run to read");
    static const char *const lists[] = {"heating-rate", "initial-mass"};
    for (size_t i = 0; i < CF_COUNT(lists); i++) {
        const char **items = NULL;
        size_t given = cf_args_list(reader->args, lists[i], reader->arena, &items);
        if (given > state.runs.count)
            return cf_fail(error, CF_BAD_INPUT, "--%s has %zu values for %zu run%s", lists[i],
                           given, state.runs.count, cf_plural(state.runs.count));
    }
    CF_TRY(subtract_blanks(&state, error));
    *runs = state.runs;
    return cf_arena_check(reader->arena, error);
}
