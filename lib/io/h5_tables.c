/* Tables that are a group of vectors, a matrix, or a compound dataset. */
#include "io/h5.h"

#include "io/decode.h"

#include <math.h>
#include <string.h>

static const char *const unit_keys[] = {"units", "unit", "Units", "Unit", "UNITS", NULL};

/* A list of `count` strings: an array of them, or one with commas. NULL when there is none. */
static const char **listed(cf_arena *arena, hid_t object, const char *const *keys, size_t count)
{
    for (; *keys; keys++) {
        const char **items;
        size_t found = cf_h5_texts(arena, object, *keys, &items);
        if (found == 1 && count > 1)
            found = cf_split(arena, items[0], ',', &items);
        if (found == count)
            return items;
    }
    return NULL;
}

static void set_unit(const cf_h5 *h5, cf_table *table, cf_column *column, const char *unit)
{
    /* NetCDF's time is in "seconds since 2024-07-19". */
    const char *since = strstr(unit, " since ");
    if (since && !h5->is_own)
        unit = cf_arena_slice(&table->arena, unit, (size_t)(since - unit));
    if (*unit)
        column->unit =
            h5->is_own ? cf_arena_string(&table->arena, unit) : cf_header_unit(&table->arena, unit);
}

/* The attributes by which NetCDF marks gaps and packs values. */
static void apply_conventions(hid_t dataset, cf_column *column, size_t rows)
{
    const double netcdf_default_fill = 9.969209968386869e36;
    double fill = cf_h5_number(dataset, "_FillValue");
    double missing = cf_h5_number(dataset, "missing_value");
    double scale = cf_h5_number(dataset, "scale_factor");
    double offset = cf_h5_number(dataset, "add_offset");
    if (isnan(fill) && H5Aexists(dataset, "DIMENSION_LIST") > 0) {
        hid_t creation = H5Dget_create_plist(dataset);
        if (H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill) < 0 || fill == 0)
            fill = netcdf_default_fill;
        H5Pclose(creation);
    }
    for (size_t row = 0; column->type == CF_COLUMN_NUMBER && row < rows; row++) {
        double *value = &column->values[row];
        *value = *value == fill || *value == missing ? NAN : *value;
        *value = isnan(scale) ? *value : *value * scale;
        *value = isnan(offset) ? *value : *value + offset;
    }
}

static cf_status add_vector(const cf_h5 *h5, cf_arena *arena, hid_t group, const char *name,
                            cf_table *table, cf_error *error)
{
    hid_t dataset = cf_h5_open(h5, arena, group, name);
    cf_h5_values values;
    cf_column *column;
    const char *true_name = cf_h5_text(arena, dataset, CF_H5_TRUE_NAME);
    CF_TRY(cf_h5_read(h5, arena, dataset, &values, error));
    CF_TRY(cf_h5_add_column(h5, table,
                            *true_name ? true_name : cf_decode_string(arena, name, strlen(name)),
                            values, &column, error));
    const char **unit = listed(arena, dataset, unit_keys, 1);
    set_unit(h5, table, column, unit ? *unit : "");
    apply_conventions(dataset, column, table->rows);
    return cf_arena_check(arena, error);
}

cf_status cf_h5_read_vectors(const cf_h5 *h5, hid_t group, const char *const *names, size_t count,
                             hsize_t rows, cf_table **table, cf_error *error)
{
    CF_TRY(cf_h5_new_table(h5, rows, count, table, error));
    for (size_t i = 0; i < count; i++) {
        CF_TRY(
            cf_progress_report(h5->reading->progress, "reading", (double)i / (double)count, error));
        cf_arena arena = {0};
        cf_status status = add_vector(h5, &arena, group, names[i], *table, error);
        cf_arena_release(&arena);
        CF_TRY(status);
    }
    return CF_OK;
}

cf_status cf_h5_read_matrix(const cf_h5 *h5, hid_t dataset, cf_table **table, cf_error *error)
{
    static const char *const name_keys[] = {"columns", "column_names", "names",  "labels",
                                            "header",  "headers",      "fields", NULL};
    cf_arena *arena = h5->reading->arena;
    hsize_t sizes[H5S_MAX_RANK];
    cf_h5_shape(dataset, sizes);
    /* MATLAB stores columns first. Elsewhere the names tell, or else a few very long rows do. */
    bool guessed =
        !listed(arena, dataset, name_keys, sizes[1]) && sizes[1] > 32 && sizes[1] > 4 * sizes[0];
    bool matlab = H5Aexists(dataset, "MATLAB_class") > 0;
    bool across = matlab || guessed ||
                  (!listed(arena, dataset, name_keys, sizes[1]) &&
                   listed(arena, dataset, name_keys, sizes[0]));
    size_t rows = sizes[across];
    size_t columns = sizes[!across];
    cf_reading_guess(h5->reading, "transposed", json_boolean(across));
    CF_TRY(cf_h5_new_table(h5, rows, columns, table, error));
    cf_h5_values all;
    CF_TRY(cf_h5_read(h5, arena, dataset, &all, error));
    const char **names = listed(arena, dataset, name_keys, columns);
    const char **units = listed(arena, dataset, unit_keys, columns);
    const char **shared_unit = listed(arena, dataset, unit_keys, 1);
    for (size_t c = 0; c < columns; c++) {
        cf_h5_values values = {all.bytes + c * all.stride * (across ? rows : 1), all.type, rows,
                               all.stride * (across ? 1 : columns)};
        cf_column *column;
        CF_TRY(cf_h5_add_column(h5, *table, names ? names[c] : "", values, &column, error));
        set_unit(h5, *table, column, units ? units[c] : shared_unit ? *shared_unit : "");
        apply_conventions(dataset, column, rows);
    }
    return CF_OK;
}

static cf_status add_member(const cf_h5 *h5, cf_table *table, cf_h5_member member, const char *unit,
                            cf_error *error)
{
    if (!cf_h5_is_scalar_type(member.values.type) || member.width > 100) {
        cf_warning_add(&h5->reading->warnings, "columns-skipped",
                       "%s: field '%s' holds more than a number or a text "
                       "in each row, and was not read",
                       h5->reading->path, member.name);
        return CF_OK;
    }
    for (size_t i = 0; i < member.width; i++, member.values.bytes += member.size) {
        const char *header =
            member.width == 1 ? member.name
                              : cf_arena_printf(h5->reading->arena, "%s_%zu", member.name, i + 1);
        cf_column *column;
        CF_TRY(cf_h5_add_column(h5, table, header, member.values, &column, error));
        set_unit(h5, table, column, unit);
    }
    return CF_OK;
}

cf_status cf_h5_read_compound(const cf_h5 *h5, hid_t dataset, cf_table **table, cf_error *error)
{
    cf_arena *arena = h5->reading->arena;
    hsize_t sizes[H5S_MAX_RANK];
    cf_h5_shape(dataset, sizes);
    int members = H5Tget_nmembers(cf_h5_own(arena, H5Dget_type(dataset)));
    unsigned count = members > 0 ? (unsigned)members : 0;
    CF_TRY(cf_h5_new_table(h5, sizes[0] * sizes[1], count, table, error));
    cf_h5_values all;
    CF_TRY(cf_h5_read(h5, arena, dataset, &all, error));
    const char **units = listed(arena, dataset, unit_keys, count);
    for (unsigned i = 0; i < count; i++) {
        cf_h5_member member = cf_h5_member_of(arena, all, i);
        const char *keys[] = {cf_arena_printf(arena, "%s_units", member.name),
                              cf_arena_printf(arena, "%s_unit", member.name),
                              cf_arena_printf(arena, "FIELD_%u_UNITS", i), NULL};
        const char **own = listed(arena, dataset, keys, 1);
        CF_TRY(add_member(h5, *table, member, own ? *own : units ? units[i] : "", error));
    }
    return CF_OK;
}
