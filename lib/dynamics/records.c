#include "dynamics/records.h"

#include "core/files.h"
#include "core/number.h"

#include <math.h>
#include <string.h>

/* The first of `names` that the table has and that is not already an input or the output. */
static const cf_column *find_unused(const cf_channels *channels, const char *const *names,
                                    size_t count)
{
    for (size_t n = 0; n < count; n++) {
        const cf_column *column = names[n] ? cf_table_find(channels->table, names[n]) : NULL;
        bool used = !column || column->values == channels->output;
        for (size_t i = 0; i < channels->input_count && !used; i++)
            used = column->values == channels->inputs[i];
        if (!used)
            return column;
    }
    return NULL;
}

/* Some loggers number their rows in a column called "record". */
static cf_status pass_over_counter(cf_channels *channels, cf_error *error)
{
    const size_t rows = channels->table->rows;
    cf_arena arena = {0};
    cf_groups runs;
    const cf_status status = cf_column_groups(channels->run, NULL, rows, &arena, &runs, error);
    if (status == CF_OK && runs.count == rows)
        channels->run = NULL;
    cf_arena_release(&arena);
    return status;
}

cf_status cf_channels_find_axes(cf_channels *channels, const cf_args *args, const char *run_name,
                                const char *time_name, cf_error *error)
{
    const char *const runs[] = {run_name, "run", "Run", "record", "Record", "source"};
    const char *const times[] = {time_name, "t", "time", "Time", "TIME"};
    const char *run = cf_args_text(args, "run");
    const char *time = cf_args_text(args, "time");

    channels->run = find_unused(channels, runs, CF_COUNT(runs));
    if (run)
        CF_TRY(cf_table_need(channels->table, run, &channels->run, error));
    else if (channels->run)
        CF_TRY(pass_over_counter(channels, error));
    channels->time = find_unused(channels, times, CF_COUNT(times));
    if (!time && channels->time)
        time = channels->time->name;
    if (time)
        CF_TRY(cf_table_need_numbers(channels->table, time, &channels->time, error));
    channels->time_conversion = (cf_conversion){.scale = 1};
    return CF_OK;
}

cf_record cf_record_new(cf_arena *arena, size_t length, size_t input_count)
{
    cf_record record = {.label = "", .length = length};
    record.time = CF_NEW(arena, double, length);
    record.output = CF_NEW(arena, double, length);
    for (size_t i = 0; i < input_count; i++)
        record.inputs[i] = CF_NEW(arena, double, length);
    return record;
}

size_t cf_records_samples(const cf_records *records)
{
    size_t total = 0;
    for (size_t r = 0; r < records->count; r++)
        total += records->items[r].length;
    return total;
}

size_t cf_records_longest(const cf_records *records)
{
    size_t longest = 0;
    for (size_t r = 0; r < records->count; r++)
        if (records->items[r].length > longest)
            longest = records->items[r].length;
    return longest;
}

/* What splitting has passed over. */
typedef struct omissions {
    size_t incomplete;
    size_t first_incomplete;
    size_t repeated;
    size_t first_repeated;
} omissions;

static double time_of(const cf_channels *channels, size_t row, size_t position)
{
    if (!channels->time)
        return (double)position * channels->row_step;
    /* Only differences of time matter, so an offset between the units does not. */
    return channels->time->values[row] * channels->time_conversion.scale;
}

static bool is_complete(const cf_channels *channels, size_t row)
{
    for (size_t i = 0; i < channels->input_count; i++)
        if (!isfinite(channels->inputs[i][row]))
            return false;
    return !channels->time || isfinite(channels->time->values[row]);
}

static cf_status refuse_backwards(const cf_channels *channels, size_t earlier, size_t row,
                                  cf_error *error)
{
    return cf_refuse(error, cf_table_place(channels->table, row).text,
                     "put the rows in order of time; if a new record starts here, name the column "
                     "that tells the records apart with --run",
                     "time runs backwards: %s goes from %s to %s", channels->time->name,
                     cf_exact(channels->time->values[earlier]).text,
                     cf_exact(channels->time->values[row]).text);
}

/* Fills a record from the table rows in `record->rows`, which it thins in place. */
static cf_status fill_record(const cf_channels *channels, cf_record *record, omissions *omitted,
                             cf_error *error)
{
    size_t kept = 0;
    size_t repeated = 0;
    for (size_t position = 0; position < record->length; position++) {
        const size_t row = record->rows[position];
        if (!is_complete(channels, row)) {
            if (omitted->incomplete++ == 0)
                omitted->first_incomplete = row;
            continue;
        }
        const double time = time_of(channels, row, position);
        if (channels->time && kept > 0 && time < record->time[kept - 1])
            return refuse_backwards(channels, record->rows[kept - 1], row, error);
        /* Simulators write an event twice, before and after; the later row holds from then on. */
        if (kept > 0 && time == record->time[kept - 1]) {
            if (omitted->repeated + repeated++ == 0)
                omitted->first_repeated = row;
            kept--;
        }
        record->rows[kept] = row;
        record->time[kept] = time;
        record->output[kept] = channels->output ? channels->output[row] : NAN;
        for (size_t i = 0; i < channels->input_count; i++)
            record->inputs[i][kept] = channels->inputs[i][row];
        kept++;
    }
    if (repeated > 2 && repeated > kept / 2)
        return cf_refuse(error, cf_table_place(channels->table, omitted->first_repeated).text,
                         "write the time with more digits, or tell the records apart with --run",
                         "time stands still: %zu of the %zu rows of %s repeat the time before them",
                         repeated, record->length, record->label);
    omitted->repeated += repeated;
    record->length = kept;
    return CF_OK;
}

static size_t source_of(const cf_table *table, size_t row)
{
    return table->origins ? table->origins[row].source : 0;
}

static const char *label_of(const cf_channels *channels, size_t source, const cf_groups *runs,
                            size_t run, cf_arena *arena)
{
    const cf_table *table = channels->table;
    const char *file =
        source < table->source_count ? cf_path_name(table->sources[source].path) : NULL;
    if (runs->count == 1)
        return file ? file : "the record";
    if (table->source_count > 1)
        return cf_arena_printf(arena, "%s, %s %s", file, channels->run->name, runs->labels[run]);
    return cf_arena_printf(arena, "%s %s", channels->run->name, runs->labels[run]);
}

/* Appends the records of one source, with their rows and room for their values. */
static cf_status add_source(const cf_channels *channels, const size_t *rows, size_t count,
                            cf_arena *arena, cf_records *records, cf_error *error)
{
    cf_groups runs = {.count = 1, .sizes = &count};
    if (channels->run)
        CF_TRY(cf_column_groups(channels->run, rows, count, arena, &runs, error));
    const size_t first = records->count;
    for (size_t run = 0; run < runs.count; run++) {
        records->items = cf_arena_grow(arena, records->items, records->count, sizeof(cf_record));
        CF_TRY(cf_arena_check(arena, error));
        cf_record *record = &records->items[records->count++];
        *record = cf_record_new(arena, runs.sizes[run], channels->input_count);
        record->rows = CF_NEW(arena, size_t, runs.sizes[run]);
        record->label = label_of(channels, source_of(channels->table, rows[0]), &runs, run, arena);
        record->length = 0;
    }
    CF_TRY(cf_arena_check(arena, error));
    for (size_t k = 0; k < count; k++) {
        cf_record *record = &records->items[first + (runs.group ? runs.group[k] : 0)];
        record->rows[record->length++] = rows[k];
    }
    return CF_OK;
}

static void warn_of_omissions(const cf_table *table, const omissions *omitted, json_t **warnings)
{
    if (omitted->incomplete > 0)
        cf_warning_add(warnings, "rows-skipped",
                       "skipped %zu row%s with no time or no input, the first at %s",
                       omitted->incomplete, cf_plural(omitted->incomplete),
                       cf_table_place(table, omitted->first_incomplete).text);
    if (omitted->repeated > 0)
        cf_warning_add(warnings, "repeated-time",
                       "a time is repeated in %zu row%s, the first at %s; the last row of each "
                       "time is used",
                       omitted->repeated, cf_plural(omitted->repeated),
                       cf_table_place(table, omitted->first_repeated).text);
}

cf_status cf_records_split(const cf_channels *channels, cf_arena *arena, cf_records *records,
                           json_t **warnings, cf_error *error)
{
    const cf_table *table = channels->table;
    *records = (cf_records){.input_count = channels->input_count};
    size_t *rows = CF_NEW(arena, size_t, table->rows);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t start = 0, end = 0; start < table->rows; start = end) {
        for (; end < table->rows && source_of(table, end) == source_of(table, start); end++)
            rows[end] = end;
        CF_TRY(add_source(channels, rows + start, end - start, arena, records, error));
    }

    omissions omitted = {0};
    for (size_t r = 0; r < records->count; r++) {
        cf_record *record = &records->items[r];
        CF_TRY(fill_record(channels, record, &omitted, error));
        if (record->length == 0)
            return cf_refuse(error, cf_table_place(table, record->rows[0]).text,
                             "give every record the same columns, or leave this one out",
                             "no row of %s has both a time and every input", record->label);
    }
    if (records->count == 0)
        return cf_refuse(error, NULL, NULL, "the data has no rows");
    warn_of_omissions(table, &omitted, warnings);
    return CF_OK;
}
