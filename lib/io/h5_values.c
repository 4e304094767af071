/* Attributes and datasets, read into memory and into columns. */
#include "io/h5.h"

#include "io/decode.h"
#include "table/labels.h"

#include <math.h>
#include <string.h>

typedef struct error_handler {
    H5E_auto2_t report;
    void *data;
} error_handler;

static void restore_handler(void *handle)
{
    const error_handler *saved = handle;
    H5Eclear2(H5E_DEFAULT);
    H5Eset_auto2(H5E_DEFAULT, saved->report, saved->data);
}

void cf_h5_silence(cf_arena *arena)
{
    error_handler *saved = CF_NEW(arena, error_handler, 1);
    if (saved && H5Eget_auto2(H5E_DEFAULT, &saved->report, &saved->data) >= 0 &&
        cf_arena_own(arena, saved, restore_handler))
        H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
}

static void close_id(void *id)
{
    H5Idec_ref(*(hid_t *)id);
}

hid_t cf_h5_own(cf_arena *arena, hid_t id)
{
    if (id < 0)
        return id;
    hid_t *kept = cf_arena_copy(arena, &id, 1, sizeof id);
    if (!kept)
        H5Idec_ref(id);
    return cf_arena_own(arena, kept, close_id) ? id : H5I_INVALID_HID;
}

hid_t cf_h5_open(const cf_h5 *h5, cf_arena *arena, hid_t parent, const char *name)
{
    return cf_h5_own(arena, H5Oopen(parent, name, h5->link_access));
}

cf_status cf_h5_refuse(const cf_h5 *h5, hid_t object, const char *advice, const char *cause,
                       cf_error *error)
{
    char name[256] = "";
    H5Iget_name(object, name, sizeof name);
    return cf_refuse(error, h5->reading->path, advice, "%s %s",
                     cf_decode_string(h5->reading->arena, name, strlen(name)), cause);
}

int cf_h5_shape(hid_t dataset, hsize_t sizes[H5S_MAX_RANK])
{
    for (int i = 0; i < H5S_MAX_RANK; i++)
        sizes[i] = 1;
    hid_t space = H5Dget_space(dataset);
    int rank = H5Sget_simple_extent_dims(space, sizes, NULL);
    H5Sclose(space);
    return rank;
}

/* Values of varying length, which the library allocated while reading. */
typedef struct borrowed {
    hid_t type;
    hid_t space;
    void *bytes;
} borrowed;

static void give_back(void *handle)
{
    const borrowed *values = handle;
    H5Dvlen_reclaim(values->type, values->space, H5P_DEFAULT, values->bytes);
}

/* Room for all of `space` in the machine's own form of `stored`; NULL bytes when there is none. */
static cf_h5_values make_room(cf_arena *arena, hid_t stored, hid_t space)
{
    hid_t type = cf_h5_own(arena, H5Tget_native_type(stored, H5T_DIR_ASCEND));
    hssize_t count = H5Sget_simple_extent_npoints(space);
    size_t size = type < 0 ? 0 : H5Tget_size(type);
    if (size == 0 || count < 0)
        return (cf_h5_values){0};
    borrowed values = {type, space, cf_arena_alloc(arena, (size_t)count, size)};
    bool varies = H5Tdetect_class(type, H5T_VLEN) > 0 || H5Tdetect_class(type, H5T_STRING) > 0;
    if (values.bytes && varies)
        cf_arena_own(arena, cf_arena_copy(arena, &values, 1, sizeof values), give_back);
    return (cf_h5_values){arena->failed ? NULL : values.bytes, type, (size_t)count, size};
}

static cf_span string_at(cf_h5_values values, size_t index, bool varies, size_t size)
{
    const char *text = values.bytes + index * values.stride;
    if (varies)
        memcpy((void *)&text, values.bytes + index * values.stride, sizeof(const char *));
    text = text ? text : "";
    return (cf_span){text, text + (varies ? strlen(text) : strnlen(text, size)), 0};
}

static size_t read_strings(cf_arena *arena, hid_t object, const char *name, bool decode,
                           const char ***texts)
{
    cf_arena work = {0};
    cf_h5_values values = {0};
    hid_t attribute =
        H5Aexists(object, name) > 0 ? cf_h5_own(&work, H5Aopen(object, name, H5P_DEFAULT)) : -1;
    hid_t stored = attribute < 0 ? -1 : cf_h5_own(&work, H5Aget_type(attribute));
    if (stored >= 0 && H5Tget_class(stored) == H5T_STRING)
        values = make_room(&work, stored, cf_h5_own(&work, H5Aget_space(attribute)));
    if (!values.bytes || H5Aread(attribute, values.type, (void *)values.bytes) < 0)
        values.count = 0;
    *texts = CF_NEW(arena, const char *, values.count);
    for (size_t i = 0; *texts && i < values.count; i++) {
        cf_span text = string_at(values, i, H5Tis_variable_str(values.type) > 0, values.stride);
        (*texts)[i] = (decode ? cf_decode_string : cf_arena_slice)(arena, text.begin,
                                                                   (size_t)(text.end - text.begin));
    }
    cf_arena_release(&work);
    return *texts ? values.count : 0;
}

size_t cf_h5_texts(cf_arena *arena, hid_t object, const char *name, const char ***texts)
{
    return read_strings(arena, object, name, true, texts);
}

const char *cf_h5_text(cf_arena *arena, hid_t object, const char *name)
{
    const char **texts;
    return read_strings(arena, object, name, true, &texts) ? texts[0] : "";
}

const char *cf_h5_bytes(cf_arena *arena, hid_t object, const char *name)
{
    const char **texts;
    return read_strings(arena, object, name, false, &texts) ? texts[0] : "";
}

double cf_h5_number(hid_t object, const char *name)
{
    if (H5Aexists(object, name) <= 0)
        return NAN;
    double value = NAN;
    hid_t attribute = H5Aopen(object, name, H5P_DEFAULT);
    hid_t space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) != 1 ||
        H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0)
        value = NAN;
    H5Sclose(space);
    H5Aclose(attribute);
    return value;
}

/* The library reads what was never written as zeros. Gaps pass only with a fill value that marks
 * them as missing. */
static bool is_written(hid_t dataset, hid_t creation, hid_t space)
{
    hsize_t sizes[H5S_MAX_RANK];
    hsize_t chunk[H5S_MAX_RANK];
    int rank = cf_h5_shape(dataset, sizes);
    if (H5Pget_layout(creation) != H5D_CHUNKED || H5Pget_chunk(creation, rank, chunk) != rank)
        return H5Dget_storage_size(dataset) > 0;
    double expected = 1;
    for (int i = 0; i < rank; i++)
        expected *= ceil((double)sizes[i] / (double)chunk[i]);
    hsize_t chunks = 0;
    double fill = 0;
    H5Dget_num_chunks(dataset, space, &chunks);
    bool marks_gaps = H5Aexists(dataset, "_FillValue") > 0 ||
                      H5Aexists(dataset, "DIMENSION_LIST") > 0 ||
                      (H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill) >= 0 && isnan(fill));
    return (double)chunks >= expected || (marks_gaps && 100 * (double)chunks >= expected);
}

static cf_status check_storage(const cf_h5 *h5, cf_arena *arena, hid_t dataset, hid_t space,
                               cf_error *error)
{
    hid_t creation = cf_h5_own(arena, H5Dget_create_plist(dataset));
    if (H5Pget_external_count(creation) > 0 || H5Pget_layout(creation) == H5D_VIRTUAL)
        return cf_h5_refuse(h5, dataset, "copy the values into one file",
                            "is stored in external files, which are not followed", error);
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        char name[64] = "";
        H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        if (H5Zfilter_avail(filter) <= 0)
            return cf_h5_refuse(
                h5, dataset, "write the file with gzip, or install that filter's HDF5 plugin",
                cf_arena_printf(arena, "is compressed with a filter that is not installed (%d, %s)",
                                filter, cf_decode_string(arena, name, strlen(name))),
                error);
    }
    if (H5Sget_simple_extent_npoints(space) > 0 && !is_written(dataset, creation, space))
        return cf_h5_refuse(h5, dataset, "check that the program that made the file finished",
                            "declares values that were never written", error);
    return CF_OK;
}

cf_status cf_h5_read(const cf_h5 *h5, cf_arena *arena, hid_t dataset, cf_h5_values *values,
                     cf_error *error)
{
    hid_t creation = cf_h5_own(arena, H5Dget_create_plist(dataset));
    hid_t stored = cf_h5_own(arena, H5Dget_type(dataset));
    if (creation < 0 || stored < 0)
        return cf_refuse(error, h5->reading->path, "copy the file again, or write it again",
                         "a dataset of this table is missing or damaged");
    hid_t space = cf_h5_own(arena, H5Dget_space(dataset));
    if ((double)H5Sget_simple_extent_npoints(space) * (double)H5Tget_size(stored) >
        8.0 * CF_MAX_DECLARED_CELLS)
        return cf_h5_refuse(h5, dataset, "divide the table", "is larger than the limit of 8 GB",
                            error);
    CF_TRY(check_storage(h5, arena, dataset, space, error));
    *values = make_room(arena, stored, space);
    CF_TRY(cf_arena_check(arena, error));
    if (!values->bytes ||
        H5Dread(dataset, values->type, H5S_ALL, H5S_ALL, H5P_DEFAULT, (void *)values->bytes) < 0)
        return cf_h5_refuse(h5, dataset, "copy the file again, or write it again",
                            "is damaged, and cannot be read", error);
    return CF_OK;
}

cf_status cf_h5_new_table(const cf_h5 *h5, hsize_t rows, hsize_t columns, cf_table **table,
                          cf_error *error)
{
    if (columns > CF_MAX_COLUMNS || (double)rows * (double)columns > (double)CF_MAX_DECLARED_CELLS)
        return cf_refuse(error, h5->reading->path, "divide the table",
                         "the table is declared as %llu rows by %llu "
                         "columns, past the limit of %zu columns and %zu cells",
                         (unsigned long long)rows, (unsigned long long)columns, CF_MAX_COLUMNS,
                         CF_MAX_DECLARED_CELLS);
    if (rows == 0 || columns == 0)
        return cf_refuse(error, h5->reading->path, NULL, "the table is empty");
    *table = cf_table_create(rows);
    return *table ? CF_OK : cf_no_memory(error);
}

bool cf_h5_is_scalar_type(hid_t type)
{
    H5T_class_t class = H5Tget_class(type);
    return class == H5T_STRING || ((class == H5T_INTEGER || class == H5T_FLOAT ||
                                    class == H5T_ENUM || class == H5T_BITFIELD) &&
                                   H5Tget_size(type) <= 16);
}

cf_h5_member cf_h5_member_of(cf_arena *arena, cf_h5_values compound, unsigned index)
{
    char *name = H5Tget_member_name(compound.type, index);
    cf_h5_member member = {name ? cf_decode_string(arena, name, strlen(name)) : "", compound, 1, 0};
    H5free_memory(name);
    hid_t type = cf_h5_own(arena, H5Tget_member_type(compound.type, index));
    size_t whole = H5Tget_size(type);
    member.values.bytes += H5Tget_member_offset(compound.type, index);
    member.values.type =
        H5Tget_class(type) == H5T_ARRAY ? cf_h5_own(arena, H5Tget_super(type)) : type;
    member.size = H5Tget_size(member.values.type);
    member.width = member.size ? whole / member.size : 0;
    return member;
}

static void fill_strings(cf_table *table, cf_column *column, cf_h5_values values, bool exactly)
{
    cf_labels labels = {.arena = &table->arena};
    bool varies = H5Tis_variable_str(values.type) > 0;
    size_t size = H5Tget_size(values.type);
    for (size_t row = 0; row < values.count; row++) {
        cf_span text = string_at(values, row, varies, size);
        while (!exactly && text.end > text.begin && text.end[-1] == ' ')
            text.end--;
        size_t length = (size_t)(text.end - text.begin);
        bool missing =
            length == 0 || (!exactly && length == 3 && memcmp(text.begin, "nan", 3) == 0);
        column->values[row] = missing ? NAN : (double)cf_labels_add(&labels, text.begin, length);
    }
    cf_labels_adopt(&labels, column);
    for (size_t i = 0; i < column->label_count; i++)
        column->labels[i] =
            cf_decode_string(&table->arena, column->labels[i], strlen(column->labels[i]));
}

/* h5py stores booleans as the enumeration FALSE, TRUE, and those are better as numbers. */
static bool has_labels(hid_t type)
{
    return H5Tget_class(type) == H5T_ENUM && H5Tget_member_index(type, "TRUE") < 0;
}

static void fill_enumeration(cf_table *table, cf_column *column, cf_h5_values values)
{
    cf_labels labels = {.arena = &table->arena};
    for (size_t row = 0; row < values.count; row++) {
        char name[256];
        bool known =
            H5Tenum_nameof(values.type, values.bytes + row * values.stride, name, sizeof name) >= 0;
        column->values[row] = known ? (double)cf_labels_add(&labels, name, strlen(name)) : NAN;
    }
    cf_labels_adopt(&labels, column);
}

static bool fill_numbers(cf_table *table, cf_column *column, cf_h5_values values)
{
    enum { BLOCK = 2048, WIDEST = 16 };
    _Alignas(WIDEST) char block[BLOCK * WIDEST];
    size_t size = H5Tget_size(values.type);
    /* PyTables stores booleans as bit fields, which the library will not convert. */
    hid_t type =
        H5Tget_class(values.type) == H5T_BITFIELD && size == 1 ? H5T_NATIVE_UINT8 : values.type;
    for (size_t first = 0; first < values.count; first += BLOCK) {
        size_t count = values.count - first < BLOCK ? values.count - first : BLOCK;
        for (size_t i = 0; i < count; i++)
            memcpy(block + i * size, values.bytes + (first + i) * values.stride, size);
        if (H5Tconvert(type, H5T_NATIVE_DOUBLE, count, block, NULL, H5P_DEFAULT) < 0)
            return false;
        memcpy(column->values + first, block, count * sizeof(double));
    }
    for (size_t row = 0; row < values.count; row++)
        if (isinf(column->values[row]))
            cf_column_add_damage(table, column,
                                 (cf_damage){row, column->values[row] > 0 ? "inf" : "-inf",
                                             "the value is infinite",
                                             "correct it, or leave its row out with --where"});
    return true;
}

/* Plots label their axes in LaTeX, and pandas keeps those labels: $\mathsf{T_{w}\ \left(K\right)}$.
 */
static const char *without_latex(cf_arena *arena, const char *header)
{
    size_t length = strlen(header);
    if (length < 3 || header[0] != '$' || header[length - 1] != '$')
        return header;
    static const char *const dropped[] = {"\\mathsf", "\\mathrm", "\\mathit", "\\text", "\\left",
                                          "\\right",  "\\",       "{",        "}",      "$"};
    cf_text plain = {0};
    while (*header) {
        size_t i = 0;
        while (i < CF_COUNT(dropped) && strncmp(header, dropped[i], strlen(dropped[i])) != 0)
            i++;
        if (i < CF_COUNT(dropped))
            header += strlen(dropped[i]);
        else
            cf_text_add_bytes(&plain, header++, 1);
    }
    return cf_text_finish(&plain, arena);
}

cf_column *cf_h5_add_header(const cf_h5 *h5, cf_table *table, const char *header)
{
    const char *unit = "";
    if (!h5->is_own)
        cf_header_split(h5->reading->arena, without_latex(h5->reading->arena, header), &header,
                        &unit);
    return cf_table_add_blank(table, header, unit);
}

cf_status cf_h5_add_column(const cf_h5 *h5, cf_table *table, const char *header,
                           cf_h5_values values, cf_column **added, cf_error *error)
{
    const char *path = h5->reading->path;
    if (values.count != table->rows)
        return cf_refuse(error, path, NULL,
                         "column '%s' has %zu values, but the table has %zu rows", header,
                         values.count, table->rows);
    if (table->column_count == CF_MAX_COLUMNS)
        return cf_refuse(error, path, NULL, "the table has more than the limit of %zu columns",
                         CF_MAX_COLUMNS);
    cf_column *column = *added = cf_h5_add_header(h5, table, header);
    if (!column)
        return cf_no_memory(error);
    if (H5Tget_class(values.type) == H5T_STRING)
        fill_strings(table, column, values, h5->is_own);
    else if (has_labels(values.type))
        fill_enumeration(table, column, values);
    else if (!cf_h5_is_scalar_type(values.type) || !fill_numbers(table, column, values))
        return cf_refuse(error, path, NULL, "column '%s' holds neither numbers nor text", header);
    return cf_arena_check(&table->arena, error);
}
