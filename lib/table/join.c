/* Joining the rows of several tables by column name. */
#include "table/table.h"

#include "core/files.h"
#include "table/labels.h"
#include "table/units.h"

#include <math.h>
#include <string.h>

/* One column of the joined table, and where each part keeps it. */
typedef struct strand {
    size_t first_part;
    const char *name;
    const char *unit;
    bool is_text;
    const cf_column **columns;  /* for each part; NULL where it has none */
    cf_conversion *conversions; /* for each part */
} strand;

typedef struct joining {
    cf_arena *arena;
    cf_units *units;
    cf_table **parts;
    size_t part_count;
    strand *strands;
    size_t strand_count;
    cf_table *joined;
} joining;

static const char *path_of(const joining *join, size_t part)
{
    return join->parts[part]->source_count ? join->parts[part]->sources[0].path : "a section";
}

/* Case is forgiven only where no column of the part has the name exactly: t is not T. */
static strand *find_strand(const joining *join, size_t part, const cf_column *column)
{
    for (int any_case = 0; any_case < 2; any_case++) {
        for (size_t i = 0; i < join->strand_count; i++) {
            strand *candidate = &join->strands[i];
            if (candidate->columns[part] ||
                !cf_names_agree(candidate->name, column->name, any_case))
                continue;
            if (!any_case ||
                (strlen(column->name) > 3 && !cf_table_find(join->parts[part], candidate->name)))
                return candidate;
        }
    }
    return NULL;
}

static strand *add_strand(joining *join, size_t part, const cf_column *column)
{
    strand *strands =
        cf_arena_grow(join->arena, join->strands, join->strand_count, sizeof *strands);
    strand added = {part,
                    column->name,
                    column->unit,
                    false,
                    CF_NEW(join->arena, const cf_column *, join->part_count),
                    CF_NEW(join->arena, cf_conversion, join->part_count)};
    if (join->arena->failed)
        return NULL;
    join->strands = strands;
    strands[join->strand_count] = added;
    return &strands[join->strand_count++];
}

static void reconcile(joining *join, size_t part, const cf_column *column, strand *target)
{
    cf_conversion *conversion = &target->conversions[part];
    *conversion = (cf_conversion){1, 0};
    target->columns[part] = column;
    if (cf_column_is_empty(column, join->parts[part]->rows))
        return;
    target->is_text |= column->type == CF_COLUMN_TEXT;
    if (target->is_text || strcmp(column->unit, target->unit) == 0)
        return;
    if (!*column->unit || !*target->unit) {
        size_t bare = *column->unit ? target->first_part : part;
        target->unit = *column->unit ? column->unit : target->unit;
        cf_warning_add(&join->joined->warnings, "unit-assumed",
                       "%s gives no unit for '%s'; it was taken to be %s, as in the other files",
                       path_of(join, bare), target->name, target->unit);
        return;
    }
    cf_error reason;
    if (cf_units_conversion(join->units, target->name, column->unit, target->unit, conversion,
                            &reason) != CF_OK)
        conversion->scale = NAN;
}

/* Numbers that cannot be converted are also kept as they are, in a column such as "Mass in %". */
static void keep_unconverted(joining *join, size_t part, const cf_column *column)
{
    cf_column *spare = cf_arena_copy(join->arena, column, 1, sizeof *column);
    if (!spare)
        return;
    spare->name = cf_arena_printf(join->arena, "%s in %s", column->name, column->unit);
    strand *target = find_strand(join, part, spare);
    target = target ? target : add_strand(join, part, spare);
    if (target)
        reconcile(join, part, spare, target);
}

static cf_status plan_strands(joining *join, cf_error *error)
{
    for (size_t part = 0; part < join->part_count; part++) {
        const cf_table *table = join->parts[part];
        size_t shared = 0;
        for (size_t c = 0; c < table->column_count; c++) {
            strand *target = part ? find_strand(join, part, table->columns[c]) : NULL;
            shared += target && strcmp(target->name, "source") != 0;
            target = target ? target : add_strand(join, part, table->columns[c]);
            if (!target)
                return cf_no_memory(error);
            reconcile(join, part, table->columns[c], target);
            if (isnan(target->conversions[part].scale))
                keep_unconverted(join, part, table->columns[c]);
        }
        /* Instruments each have their own names, which their metadata explains. */
        if (part > 0 && shared == 0 && table->source_count > 0 && !table->sources[0].metadata &&
            !join->parts[0]->sources[0].metadata)
            cf_warning_add(
                &join->joined->warnings, "columns-differ",
                "%s has no column in common with %s; --rename gives columns the same names",
                path_of(join, part), path_of(join, 0));
    }
    return CF_OK;
}

/* Numbers in a unit that cannot be converted stop only the commands that use their column. */
static void damage_unconverted(const joining *join, const strand *from, size_t part, size_t start,
                               cf_column *column)
{
    cf_table *joined = join->joined;
    const cf_column *source = from->columns[part];
    cf_error reason;
    cf_conversion unused;
    cf_units_conversion(join->units, from->name, source->unit, from->unit, &unused, &reason);
    cf_damage damage = {
        .cause = cf_arena_printf(&joined->arena, "the unit is %s, but %s in %s: %s", source->unit,
                                 from->unit, path_of(join, from->first_part), reason.cause),
        .advice = "correct the unit in the header, or read the files one at a time"};
    for (size_t row = 0; row < join->parts[part]->rows; row++) {
        cf_digits digits;
        damage.row = start + row;
        damage.text = cf_column_text(source, row, &digits);
        column->values[damage.row] = NAN;
        if (*damage.text)
            cf_column_add_damage(joined, column, damage);
    }
}

static void fill_strand(const joining *join, const strand *from)
{
    cf_table *joined = join->joined;
    cf_column *column = cf_table_add_blank(joined, from->name, from->unit);
    cf_labels labels = {.arena = &joined->arena};
    for (size_t part = 0, start = 0; column && part < join->part_count;
         start += join->parts[part++]->rows) {
        const cf_column *source = from->columns[part];
        double *values = column->values + start;
        size_t rows = join->parts[part]->rows;
        if (source && !from->is_text && isnan(from->conversions[part].scale)) {
            damage_unconverted(join, from, part, start, column);
        } else if (source && !from->is_text) {
            cf_conversion_apply(from->conversions[part], source->values, values, rows);
            for (size_t i = 0; i < source->damage_count; i++)
                cf_column_copy_damage(joined, column, start + source->damage[i].row,
                                      &source->damage[i]);
        } else {
            for (size_t row = 0; row < rows; row++) {
                cf_digits digits;
                const char *text = source ? cf_column_text(source, row, &digits) : "";
                values[row] = *text ? (double)cf_labels_add(&labels, text, strlen(text)) : NAN;
            }
        }
    }
    if (column && from->is_text)
        cf_labels_adopt(&labels, column);
}

/* The file's stem, unless two files share theirs. */
static const char *source_label(const joining *join, const char *const *stems, size_t part)
{
    for (size_t other = 0; other < join->part_count; other++)
        if (other != part && strcmp(stems[other], stems[part]) == 0)
            return path_of(join, part);
    return stems[part];
}

/* Each file that has no `source` of its own gets one. */
static void label_sources(const joining *join)
{
    const char **stems = CF_NEW(join->arena, const char *, join->part_count);
    for (size_t part = 0; stems && part < join->part_count; part++)
        stems[part] = cf_path_stem(join->arena, path_of(join, part));
    for (size_t part = 0; stems && part < join->part_count; part++) {
        cf_table *table = join->parts[part];
        if (table->source_count == 0 || cf_table_find(table, "source"))
            continue;
        cf_column *column = cf_table_add_blank(table, "source", "");
        cf_labels labels = {.arena = &table->arena};
        const char *label = source_label(join, stems, part);
        cf_labels_add(&labels, label, strlen(label));
        if (column)
            cf_labels_adopt(&labels, column);
        cf_labels_close(&labels);
        join->arena->failed |= table->arena.failed;
    }
}

static void join_origins(const joining *join)
{
    cf_table *joined = join->joined;
    joined->origins = CF_NEW(&joined->arena, cf_origin, joined->rows);
    for (size_t part = 0, at = 0; joined->origins && part < join->part_count; part++) {
        const cf_table *table = join->parts[part];
        for (size_t row = 0; row < table->rows; row++, at++)
            joined->origins[at] = (cf_origin){(uint32_t)joined->source_count,
                                              table->origins[row].line, (uint32_t)at + 1};
        if (table->source_count > 0)
            cf_table_add_source(joined, &table->sources[0]);
        joined->arena.failed |= json_array_extend(joined->warnings, table->warnings) != 0;
    }
}

static cf_status join_parts(joining *join, cf_error *error)
{
    size_t rows = 0;
    for (size_t part = 0; part < join->part_count; part++)
        rows += join->parts[part]->rows;
    if (rows > UINT32_MAX)
        return cf_fail(error, CF_BAD_INPUT, "the files hold more than %u rows", UINT32_MAX);
    join->joined = cf_table_create(rows);
    join->units = cf_units_new(join->arena);
    label_sources(join);
    if (!join->joined || join->arena->failed)
        return cf_no_memory(error);
    join_origins(join);
    CF_TRY(plan_strands(join, error));
    CF_TRY(cf_arena_check(join->arena, error));
    for (size_t i = 0; i < join->strand_count; i++)
        fill_strand(join, &join->strands[i]);
    return join->joined->warnings ? cf_arena_check(&join->joined->arena, error)
                                  : cf_no_memory(error);
}

cf_status cf_table_join(cf_table **parts, size_t count, cf_table **joined, cf_error *error)
{
    if (count == 1) {
        *joined = parts[0];
        parts[0] = NULL;
        return CF_OK;
    }
    cf_arena arena = {0};
    joining join = {.arena = &arena, .parts = parts, .part_count = count};
    cf_status status = join_parts(&join, error);
    cf_arena_release(&arena);
    if (status != CF_OK)
        cf_table_free(join.joined);
    *joined = status == CF_OK ? join.joined : NULL;
    return status;
}
