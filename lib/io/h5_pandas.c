/* What pandas stores: the fixed format, with a block for each type of column, and the table format.
 */
#include "io/h5.h"

#include "io/pickle.h"
#include "table/labels.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct store {
    const cf_h5 *h5;
    cf_arena *arena;
    hid_t group;
    cf_table *table;
    const char **headers; /* of each column, as pandas has them */
    size_t index_count;   /* columns that came from the index */
} store;

static cf_status note_header(store *from, const char *header, cf_error *error)
{
    size_t last = from->table->column_count - 1;
    from->headers = cf_arena_grow(from->arena, from->headers, last, sizeof *from->headers);
    if (!from->headers)
        return cf_no_memory(error);
    from->headers[last] = header;
    return CF_OK;
}

/* Times are counts of nanoseconds, unless their type names another step. They are subtracted as
 * integers, since a double holds a date only to a quarter of a microsecond. */
static void convert_ticks(cf_column *column, cf_h5_values values, const char *type)
{
    bool is_date = strncmp(type, "datetime64", 10) == 0;
    if ((!is_date && strncmp(type, "timedelta64", 11) != 0) ||
        H5Tequal(values.type, H5T_NATIVE_INT64) <= 0)
        return;
    double per_second = strstr(type, "[s")    ? 1
                        : strstr(type, "[ms") ? 1e3
                        : strstr(type, "[us") ? 1e6
                                              : 1e9;
    int64_t start = is_date ? INT64_MIN : 0;
    for (size_t row = 0; row < values.count; row++) {
        int64_t ticks;
        memcpy(&ticks, values.bytes + row * values.stride, sizeof ticks);
        start = start == INT64_MIN ? ticks : start;
        column->values[row] =
            ticks == INT64_MIN ? NAN
                               : (double)(int64_t)((uint64_t)ticks - (uint64_t)start) / per_second;
    }
    column->unit = "s";
}

static cf_status add_values(store *from, const char *header, cf_h5_values values, const char *type,
                            cf_error *error)
{
    cf_column *column;
    CF_TRY(cf_h5_add_column(from->h5, from->table, header, values, &column, error));
    convert_ticks(column, values, type);
    return note_header(from, header, error);
}

/* A dataset, or its member "values", as the only column of a table of its own. */
static cf_status read_list(store *from, const char *name, cf_table **list, cf_error *error)
{
    hid_t dataset = cf_h5_open(from->h5, from->arena, from->group, name);
    cf_h5_values values;
    CF_TRY(cf_h5_read(from->h5, from->arena, dataset, &values, error));
    int member =
        H5Tget_class(values.type) == H5T_COMPOUND ? H5Tget_member_index(values.type, "values") : -1;
    if (member >= 0)
        values = cf_h5_member_of(from->arena, values, (unsigned)member).values;
    *list = cf_table_own(from->arena, cf_table_create(values.count));
    if (!*list)
        return cf_no_memory(error);
    cf_column *column;
    CF_TRY(cf_h5_add_column(from->h5, *list, name, values, &column, error));
    convert_ticks(column, values, cf_h5_text(from->arena, dataset, "kind"));
    return CF_OK;
}

static cf_status read_names(store *from, const char *name, const char ***names, size_t *count,
                            cf_error *error)
{
    cf_table *list;
    CF_TRY(read_list(from, name, &list, error));
    *count = list->rows;
    *names = CF_NEW(from->arena, const char *, list->rows);
    for (size_t i = 0; *names && i < list->rows; i++) {
        cf_digits digits;
        (*names)[i] = cf_arena_string(from->arena, cf_column_text(list->columns[0], i, &digits));
    }
    return cf_arena_check(from->arena, error);
}

/* The last column holds positions in a list of levels or categories, and gets their values. */
static cf_status decode_last_column(store *from, const char *levels_name, cf_error *error)
{
    cf_table *list;
    CF_TRY(read_list(from, levels_name, &list, error));
    const cf_column *levels = list->columns[0];
    cf_table *table = from->table;
    cf_column *column = table->columns[table->column_count - 1];
    cf_labels labels = {.arena = &table->arena};
    for (size_t row = 0; row < table->rows; row++) {
        double code = column->values[row];
        double value = code >= 0 && code < (double)list->rows ? levels->values[(size_t)code] : NAN;
        const char *label =
            levels->type == CF_COLUMN_TEXT && !isnan(value) ? levels->labels[(size_t)value] : NULL;
        column->values[row] = label ? (double)cf_labels_add(&labels, label, strlen(label)) : value;
    }
    column->type = CF_COLUMN_NUMBER;
    if (levels->type == CF_COLUMN_TEXT)
        cf_labels_adopt(&labels, column);
    if (*levels->unit)
        column->unit = "s";
    return cf_arena_check(&table->arena, error);
}

/* An index that has no name and only counts the rows is not data. */
static void drop_plain_index(store *from, const char *name)
{
    const cf_column *index = from->table->columns[from->table->column_count - 1];
    bool plain = !name && index->type == CF_COLUMN_NUMBER && !*index->unit;
    for (size_t row = 0; plain && row < from->table->rows; row++)
        plain = index->values[row] == trunc(index->values[row]);
    from->table->column_count -= plain;
    from->index_count = from->table->column_count;
}

/* Puts the columns after the index into the frame's own order. */
static void order_columns(store *from, const char *const *order, size_t count)
{
    cf_column **columns = from->table->columns;
    size_t placed = from->index_count;
    for (size_t i = 0; i < count; i++) {
        size_t c = placed;
        while (c < from->table->column_count &&
               (!order[i] || strcmp(from->headers[c], order[i]) != 0))
            c++;
        if (c == from->table->column_count)
            continue;
        cf_column *column = columns[c];
        columns[c] = columns[placed];
        columns[placed] = column;
        from->headers[c] = from->headers[placed++];
    }
}

/* ---- The fixed format ---- */

static const char *name_of(store *from, hid_t object)
{
    const char *name = cf_h5_text(from->arena, object, "name");
    return *name && strcmp(name, "N.") != 0 ? name : NULL; /* "N." is None, pickled */
}

static cf_status add_dataset(store *from, hid_t dataset, const char *header, cf_error *error)
{
    cf_h5_values values;
    CF_TRY(cf_h5_read(from->h5, from->arena, dataset, &values, error));
    if (!from->table)
        CF_TRY(cf_h5_new_table(from->h5, values.count, 1, &from->table, error));
    return add_values(from, header, values, cf_h5_text(from->arena, dataset, "kind"), error);
}

static cf_status add_fixed_index(store *from, const char *axis, cf_error *error)
{
    cf_arena *arena = from->arena;
    double levels = cf_h5_number(from->group, cf_arena_printf(arena, "%s_nlevels", axis));
    if (!(levels >= 1)) {
        hid_t index = cf_h5_open(from->h5, arena, from->group, axis);
        if (index >= 0 && H5Aexists(index, "shape") > 0) /* how pandas marks an empty array */
            return cf_refuse(error, from->h5->reading->path, NULL, "the table is empty");
        const char *name = name_of(from, index);
        CF_TRY(add_dataset(from, index, name ? name : "index", error));
        drop_plain_index(from, name);
        return CF_OK;
    }
    size_t i = 0;
    do {
        const char *level = cf_arena_printf(arena, "%s_level%zu", axis, i);
        const char *name = name_of(from, cf_h5_open(from->h5, arena, from->group, level));
        hid_t codes = cf_h5_open(from->h5, arena, from->group,
                                 cf_arena_printf(arena, "%s_label%zu", axis, i));
        CF_TRY(
            add_dataset(from, codes, name ? name : cf_arena_printf(arena, "level_%zu", i), error));
        CF_TRY(decode_last_column(from, level, error));
        from->index_count++;
    } while ((double)++i < levels);
    return CF_OK;
}

/* Python objects that are all numbers make a column of numbers. */
static cf_status add_objects(store *from, const char *header, const char *const *cells,
                             size_t stride, cf_error *error)
{
    cf_table *table = from->table;
    cf_column *column = cf_h5_add_header(from->h5, table, header);
    if (!column)
        return cf_no_memory(error);
    bool numbers = true;
    for (size_t row = 0; numbers && row < table->rows; row++) {
        column->values[row] = NAN;
        numbers =
            !cells[row * stride] || cf_number_parse(cells[row * stride], &column->values[row]);
    }
    cf_labels labels = {.arena = &table->arena};
    for (size_t row = 0; !numbers && row < table->rows; row++) {
        const char *cell = cells[row * stride];
        column->values[row] =
            cell && *cell ? (double)cf_labels_add(&labels, cell, strlen(cell)) : NAN;
    }
    if (!numbers)
        cf_labels_adopt(&labels, column);
    return note_header(from, header, error);
}

static cf_status add_pickled_block(store *from, cf_h5_values values, const char *const *names,
                                   size_t count, cf_error *error)
{
    hvl_t bytes = {0};
    if (values.count == 1 && H5Tget_size(cf_h5_own(from->arena, H5Tget_super(values.type))) == 1)
        memcpy(&bytes, values.bytes, sizeof bytes);
    cf_pickle pickle;
    if (!bytes.p || !cf_pickle_scan(from->arena, bytes.p, bytes.len, &pickle) ||
        !pickle.list_is_plain || pickle.count - pickle.last_list != count * from->table->rows) {
        for (size_t i = 0; i < count; i++)
            cf_warning_add(
                &from->h5->reading->warnings, "columns-skipped",
                "%s: column '%s' is stored among pickled Python objects, and was not read",
                from->h5->reading->path, names[i]);
        return cf_arena_check(from->arena, error);
    }
    for (size_t i = 0; i < count; i++)
        CF_TRY(add_objects(from, names[i], pickle.values + pickle.last_list + i, count, error));
    return CF_OK;
}

static cf_status add_block(store *from, const char *block, const char *const *names, size_t count,
                           cf_error *error)
{
    cf_arena work = {0};
    hid_t dataset = cf_h5_open(from->h5, from->arena, from->group, block);
    cf_h5_values all = {0};
    cf_status status = cf_h5_read(from->h5, &work, dataset, &all, error);
    size_t rows = from->table->rows;
    bool pickled = status == CF_OK && H5Tget_class(all.type) == H5T_VLEN;
    if (pickled)
        status = add_pickled_block(from, all, names, count, error);
    else if (status == CF_OK && all.count != rows * count)
        status = cf_h5_refuse(from->h5, dataset, NULL,
                              "does not match the frame's rows and columns", error);
    /* Time zones are stored with the block as it is in memory, a row for each column. */
    hsize_t sizes[H5S_MAX_RANK];
    bool across = cf_h5_shape(dataset, sizes) == 2 && sizes[0] != rows;
    for (size_t i = 0; !pickled && status == CF_OK && i < count; i++) {
        cf_h5_values values = {all.bytes + i * all.stride * (across ? rows : 1), all.type, rows,
                               all.stride * (across ? 1 : count)};
        status = add_values(from, names[i], values, cf_h5_text(from->arena, dataset, "value_type"),
                            error);
    }
    cf_arena_release(&work);
    return status;
}

static cf_status read_fixed_frame(store *from, cf_error *error)
{
    cf_arena *arena = from->arena;
    if (strcmp(cf_h5_text(arena, from->group, "axis0_variety"), "multi") == 0)
        return cf_h5_refuse(from->h5, from->group, "flatten them in pandas before saving",
                            "has several levels of column names", error);
    CF_TRY(add_fixed_index(from, "axis1", error));
    const char **names;
    size_t count;
    for (size_t i = 0; (double)i < cf_h5_number(from->group, "nblocks"); i++) {
        CF_TRY(
            read_names(from, cf_arena_printf(arena, "block%zu_items", i), &names, &count, error));
        CF_TRY(add_block(from, cf_arena_printf(arena, "block%zu_values", i), names, count, error));
    }
    CF_TRY(read_names(from, "axis0", &names, &count, error));
    order_columns(from, names, count);
    return CF_OK;
}

static cf_status read_fixed_series(store *from, cf_error *error)
{
    CF_TRY(add_fixed_index(from, "index", error));
    const char *name = name_of(from, from->group);
    return add_block(from, "values", (const char *const[]){name ? name : "values"}, 1, error);
}

/* ---- The table format ---- */

static cf_pickle pickled_attribute(store *from, hid_t object, const char *name)
{
    const char *bytes = cf_h5_bytes(from->arena, object, name);
    cf_pickle pickle;
    return cf_pickle_scan(from->arena, bytes, strlen(bytes), &pickle) ? pickle : (cf_pickle){0};
}

static const char *index_name(store *from)
{
    cf_pickle info = pickled_attribute(from, from->group, "info");
    for (size_t i = 0; i + 1 < info.count; i++)
        if (info.values[i] && strcmp(info.values[i], "index_name") == 0)
            return info.values[i + 1];
    return NULL;
}

static cf_status add_table_member(store *from, hid_t dataset, cf_h5_member member, cf_error *error)
{
    cf_arena *arena = from->arena;
    const char *kind = cf_arena_printf(arena, "%s_kind", member.name);
    if (strcmp(member.name, "index") == 0) {
        const char *name = index_name(from);
        CF_TRY(add_values(from, name ? name : "index", member.values,
                          cf_h5_text(arena, dataset, kind), error));
        drop_plain_index(from, name);
        return CF_OK;
    }
    cf_pickle names = pickled_attribute(from, dataset, kind);
    if (names.count != member.width && member.width != 1)
        return cf_h5_refuse(from->h5, dataset, "give the columns plain text names in pandas",
                            "has column names that cannot be read", error);
    const char *type = cf_h5_text(arena, dataset, cf_arena_printf(arena, "%s_dtype", member.name));
    const char *meta = cf_h5_text(arena, dataset, cf_arena_printf(arena, "%s_meta", member.name));
    for (size_t i = 0; i < member.width; i++, member.values.bytes += member.size) {
        const char *name =
            names.count == member.width && names.values[i] ? names.values[i] : member.name;
        CF_TRY(add_values(from, name, member.values, type, error));
        if (strcmp(meta, "category") == 0)
            CF_TRY(decode_last_column(
                from, cf_arena_printf(arena, "meta/%s/meta/table", member.name), error));
    }
    return CF_OK;
}

static cf_status read_table_format(store *from, cf_error *error)
{
    hid_t dataset = cf_h5_open(from->h5, from->arena, from->group, "table");
    cf_h5_values all;
    CF_TRY(cf_h5_read(from->h5, from->arena, dataset, &all, error));
    int members = H5Tget_class(all.type) == H5T_COMPOUND ? H5Tget_nmembers(all.type) : 0;
    CF_TRY(cf_h5_new_table(from->h5, all.count, members > 0 ? (hsize_t)members : 0, &from->table,
                           error));
    for (int i = 0; i < members; i++)
        CF_TRY(
            add_table_member(from, dataset, cf_h5_member_of(from->arena, all, (unsigned)i), error));
    cf_pickle order = pickled_attribute(from, from->group, "non_index_axes");
    if (order.count > 0)
        order_columns(from, order.values + order.last_list, order.count - order.last_list);
    return CF_OK;
}

cf_status cf_h5_read_pandas(const cf_h5 *h5, hid_t group, cf_table **table, cf_error *error)
{
    store from = {.h5 = h5, .arena = h5->reading->arena, .group = group};
    const char *type = cf_h5_text(from.arena, group, "pandas_type");
    cf_status status = strcmp(type, "frame") == 0    ? read_fixed_frame(&from, error)
                       : strcmp(type, "series") == 0 ? read_fixed_series(&from, error)
                                                     : read_table_format(&from, error);
    *table = from.table;
    return status;
}
