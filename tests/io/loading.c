#include "io/loading.h"

#include "table/shape.h"

static cf_arena kept;

static const char *error_text(const cf_error *error)
{
    return textf("%s: %s; %s", error->place, error->cause, error->advice);
}

static loaded describe(const cf_table *table)
{
    cf_error error;
    char *csv = NULL;
    size_t size;
    FILE *stream = open_memstream(&csv, &size);
    assert_ok(cf_table_print(table, stream, "memory", &error), &error);
    fclose(stream);
    loaded result = {table, cf_arena_own(&kept, csv, free), "", true};
    for (size_t i = 0; i < json_array_size(table->warnings); i++)
        result.message =
            textf("%s%s\n", result.message, string_at(table->warnings, textf("%zu.message", i)));
    for (size_t c = 0; c < table->column_count && result.usable; c++) {
        if (table->columns[c]->damage_count == 0)
            continue;
        cf_table_refuse_damage(table, table->columns[c], table->columns[c]->damage, &error);
        result.message = error_text(&error);
        result.usable = false;
    }
    return result;
}

loaded load(const char *const *paths, const char *const *options)
{
    cf_error error;
    cf_args args = {0};
    const cf_option *const tables[] = {cf_read_options, cf_shape_options, NULL};
    assert_ok(cf_args_parse(&args, &kept, tables, options, &error), &error);
    size_t count = 0;
    while (paths[count])
        count++;
    cf_table *table;
    if (cf_table_load(paths, count, &args, false, &table, &error) != CF_OK)
        return (loaded){.csv = "", .message = error_text(&error)};
    return describe(cf_table_own(&kept, table));
}

loaded load_text(const char *text, const char *const *options)
{
    return load(LIST(scratch_file("data", text)), options);
}

void expect_table(loaded result, const char *csv, const char *warning)
{
    bool warned = warning ? strstr(result.message, warning) != NULL : !*result.message;
    if (!result.usable || strcmp(result.csv, csv) != 0 || !warned)
        fail_msg("expected\n%.400s%s\nbut read\n%.400s%s", csv, warning ? warning : "", result.csv,
                 result.message);
}

void expect_refusal(loaded result, const char *part)
{
    if (result.usable || !strstr(result.message, part))
        fail_msg("expected a refusal with \"%s\", but read\n%.400s%s", part, result.csv,
                 result.message);
}

const cf_column *column_of(loaded result, const char *name)
{
    const cf_column *column = result.table ? cf_table_find(result.table, name) : NULL;
    if (!column)
        fail_msg("no column '%s' in\n%.400s%s", name, result.csv, result.message);
    return column;
}
