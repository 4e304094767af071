#include "model/overview.h"

#include "doc/figure.h"

#include <math.h>
#include <string.h>

enum { LABELS_SHOWN = 6, LABELS_LISTED = 100, COLUMNS_DRAWN = 24 };

typedef struct extent {
    double min; /* NaN for a column of text, or an empty one */
    double max;
    size_t missing; /* damaged cells are not counted */
} extent;

static extent extent_of(const cf_column *column, size_t rows)
{
    double min = INFINITY;
    double max = -INFINITY;
    size_t absent = 0;
    for (size_t row = 0; row < rows; row++) {
        double value = column->values[row];
        absent += isnan(value) ? 1 : 0;
        min = value < min ? value : min;
        max = value > max ? value : max;
    }
    bool has_range = column->type == CF_COLUMN_NUMBER && absent < rows;
    return (extent){has_range ? min : NAN, has_range ? max : NAN, absent - column->damage_count};
}

/* A few damaged cells are worth a warning. Where most are, the column cannot be shown. */
static cf_status report_damage(const cf_table *table, const cf_column *column, extent found,
                               cf_result *result, cf_error *error)
{
    if (column->damage_count == 0)
        return CF_OK;
    cf_status status = cf_table_refuse_damage(table, column, column->damage, error);
    if (2 * column->damage_count > table->rows - found.missing)
        return status;
    cf_warning_add(&result->warnings, "damaged-cells",
                   "%s: %s (%zu damaged cell%s in all); a command that uses this column will stop",
                   error->place, error->cause, column->damage_count,
                   cf_plural(column->damage_count));
    return CF_OK;
}

static json_t *column_json(const cf_column *column, extent found)
{
    bool is_text = column->type == CF_COLUMN_TEXT;
    json_t *json =
        json_pack("{sososssososIsI}", "name", cf_json_string(column->name), "unit",
                  cf_json_string(column->unit), "type", is_text ? "text" : "number", "min",
                  cf_json_number(found.min), "max", cf_json_number(found.max), "missing",
                  (json_int_t)found.missing, "damaged", (json_int_t)column->damage_count);
    if (is_text)
        cf_json_set(&json, "distinct", json_integer((json_int_t)column->label_count));
    if (is_text && column->label_count <= LABELS_LISTED)
        cf_json_set(&json, "labels", cf_json_strings(column->labels, column->label_count));
    return json;
}

static void show_labels(cf_doc *doc, const cf_column *column)
{
    cf_text list = {0};
    size_t shown = 0;
    for (; shown < column->label_count && shown < LABELS_SHOWN && list.length < 60; shown++)
        cf_text_printf(&list, "%s%s", shown ? ", " : "", column->labels[shown]);
    if (shown < column->label_count)
        cf_text_printf(&list, " and %zu more", column->label_count - shown);
    cf_doc_field(doc, column->name, "%s", cf_text_finish(&list, &doc->arena));
}

static void show_columns(cf_doc *doc, const cf_table *table, const extent *extents)
{
    CF_DOC_TABLE(doc, "#", "column", "unit", "type", "min", "max", "missing");
    bool has_labels = false;
    for (size_t c = 0; c < table->column_count; c++) {
        const cf_column *column = table->columns[c];
        has_labels |= column->type == CF_COLUMN_TEXT;
        cf_doc_cell(doc, "%zu", c + 1);
        cf_doc_cell(doc, "%s", column->name);
        cf_doc_cell(doc, "%s", column->unit);
        cf_doc_cell(doc, "%s", column->type == CF_COLUMN_TEXT ? "text" : "number");
        cf_doc_number(doc, extents[c].min, 8);
        cf_doc_number(doc, extents[c].max, 8);
        cf_doc_cell(doc, "%zu", extents[c].missing);
    }
    if (has_labels)
        cf_doc_heading(doc, "Labels");
    for (size_t c = 0; c < table->column_count; c++)
        if (table->columns[c]->type == CF_COLUMN_TEXT)
            show_labels(doc, table->columns[c]);
}

static const char *value_text(cf_doc *doc, const json_t *value)
{
    static const char *const marks[][2] = {
        {".", "point"}, {",", "comma"}, {" ", "space"}, {"'", "apostrophe"}};
    if (json_is_number(value))
        return cf_arena_string(&doc->arena, cf_exact(json_number_value(value)).text);
    if (!json_is_string(value))
        return json_is_null(value) ? "none" : json_is_true(value) ? "yes" : "no";
    for (size_t i = 0; i < CF_COUNT(marks); i++)
        if (strcmp(json_string_value(value), marks[i][0]) == 0)
            return marks[i][1];
    return json_string_value(value);
}

static void show_settings(cf_doc *doc, json_t *settings)
{
    for (void *at = json_object_iter(settings); at; at = json_object_iter_next(settings, at)) {
        const char *key = json_object_iter_key(at);
        char *label = cf_arena_copy(&doc->arena, key, strlen(key) + 1, 1);
        for (char *letter = label; letter && *letter && !strchr(key, ' '); letter++)
            if (*letter == '_')
                *letter = ' ';
        cf_doc_field(doc, label ? label : key, "%s", value_text(doc, json_object_iter_value(at)));
    }
}

static void describe_sources(const cf_table *table, cf_result *result)
{
    json_t *sources = json_array();
    for (size_t i = 0; i < table->source_count; i++) {
        const cf_source *source = &table->sources[i];
        cf_json_push(&sources, json_pack("{sosO*sO*}", "file", cf_json_string(source->path),
                                         "dialect", source->dialect, "metadata", source->metadata));
        cf_doc_heading(&result->doc, "How %s was read", source->path);
        show_settings(&result->doc, source->dialect);
        if (source->metadata)
            cf_doc_heading(&result->doc, "What the instrument recorded");
        show_settings(&result->doc, source->metadata);
    }
    cf_json_set(&result->json, "sources", sources);
    if (table->source_count > 0)
        cf_json_set(&result->json, "dialect", json_incref(table->sources[0].dialect));
}

static void draw_columns(cf_doc *doc, const cf_table *table, const extent *extents)
{
    double *rows = CF_NEW(&doc->arena, double, table->rows);
    for (size_t row = 0; rows && row < table->rows; row++)
        rows[row] = (double)cf_table_row_number(table, row);
    cf_doc_heading(doc, "Each column, row by row");
    for (size_t c = 0, drawn = 0; rows && c < table->column_count && drawn < COLUMNS_DRAWN; c++) {
        const cf_column *column = table->columns[c];
        if (isnan(extents[c].min))
            continue;
        cf_figure *figure =
            cf_doc_figure(doc, column->name, "row", cf_doc_label(doc, column->name, column->unit),
                          cf_suits_log_axis(column->values, table->rows) ? CF_FIGURE_LOG_Y : 0);
        cf_figure_caption(figure, "%s from %s to %s.", column->name,
                          cf_rounded(extents[c].min, 5).text, cf_rounded(extents[c].max, 5).text);
        cf_figure_points(figure, NULL, 0, rows, column->values, table->rows);
        drawn++;
    }
}

static void summarise(cf_doc *doc, const cf_table *table, const extent *extents)
{
    size_t missing = 0;
    size_t damaged = 0;
    for (size_t c = 0; c < table->column_count; c++) {
        missing += extents[c].missing;
        damaged += table->columns[c]->damage_count;
    }
    if (table->source_count > 1)
        cf_doc_title(doc, "Table from %zu files", table->source_count);
    else
        cf_doc_title(doc, "Table%s%s", table->source_count ? " from " : "",
                     table->source_count ? table->sources[0].path : "");
    const char *gaps =
        missing ? cf_arena_printf(&doc->arena, "%zu missing cell%s", missing, cf_plural(missing))
                : "no missing cells";
    const char *damage = damaged ? cf_arena_printf(&doc->arena, " and %zu damaged", damaged) : "";
    cf_doc_verdict(doc, "%zu row%s and %zu column%s, with %s%s.", table->rows,
                   cf_plural(table->rows), table->column_count, cf_plural(table->column_count),
                   gaps, damage);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    const cf_table *table = job->tables[0];
    extent *extents = CF_NEW(job->arena, extent, table->column_count);
    CF_TRY(cf_arena_check(job->arena, error));
#pragma omp parallel for schedule(dynamic) if (table->rows > 100000)
    for (size_t c = 0; c < table->column_count; c++)
        extents[c] = extent_of(table->columns[c], table->rows);
    for (size_t c = 0; c < table->column_count; c++)
        CF_TRY(report_damage(table, table->columns[c], extents[c], result, error));

    json_t *columns = json_array();
    for (size_t c = 0; c < table->column_count; c++)
        cf_json_push(&columns, column_json(table->columns[c], extents[c]));
    cf_json_set(&result->json, "rows", json_integer((json_int_t)table->rows));
    cf_json_set(&result->json, "columns", columns);
    summarise(&result->doc, table, extents);
    show_columns(&result->doc, table, extents);
    describe_sources(table, result);
    if (result->doc.wants_figures)
        draw_columns(&result->doc, table, extents);
    /* A copy of a large table is made only for someone who will write it. */
    if (cf_args_has(job->args, "out") &&
        !cf_result_add_table(result, CF_MAIN_TABLE, cf_table_take(table, NULL, 0)))
        return cf_no_memory(error);
    return CF_OK;
}

static const cf_option options[] = {{0}};

const cf_method cf_table_method = {.name = "table", .options = options, .run = run};
