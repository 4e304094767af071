/* A table as HDF5: one vector for each column in the root group, in order, with `units` attributes.
 * The file is built in memory, because the library does not recover from a failed write. */
#include "io/h5.h"

#include "io/formats.h"

#include <math.h>
#include <string.h>

typedef struct writer {
    cf_arena *arena;
    hid_t file;
    hid_t text_type;
    hid_t scalar;
    hid_t rows;
    hid_t link_creation;
    hid_t dataset_creation;
} writer;

static bool add_attribute(const writer *out, hid_t object, const char *name, const char *text)
{
    hid_t attribute =
        H5Acreate2(object, name, out->text_type, out->scalar, H5P_DEFAULT, H5P_DEFAULT);
    bool written = attribute >= 0 && H5Awrite(attribute, out->text_type, &text) >= 0;
    return H5Aclose(attribute) >= 0 && written;
}

/* A slash would make a group. */
static const char *link_name(const writer *out, const cf_table *table, size_t index)
{
    const char *name = table->columns[index]->name;
    if (*name && !strchr(name, '/') && strcmp(name, ".") != 0)
        return name;
    char *link = cf_arena_copy(out->arena, name, strlen(name) + 1, 1);
    for (char *at = link; at && *at; at++)
        if (*at == '/' || *at == '.')
            *at = '_';
    const char *free_name = link ? link : "";
    while (!out->arena->failed && (!*free_name || cf_table_find(table, free_name) ||
                                   H5Lexists(out->file, free_name, H5P_DEFAULT) > 0))
        free_name = cf_arena_printf(out->arena, "%s_", free_name);
    return free_name;
}

static const void *values_of(const writer *out, const cf_column *column, size_t rows)
{
    if (column->type == CF_COLUMN_NUMBER)
        return column->values;
    const char **texts = CF_NEW(out->arena, const char *, rows);
    for (size_t row = 0; texts && row < rows; row++)
        texts[row] = isnan(column->values[row]) ? "" : column->labels[(size_t)column->values[row]];
    return texts;
}

static bool add_column(const writer *out, const cf_table *table, size_t index)
{
    const cf_column *column = table->columns[index];
    const char *link = link_name(out, table, index);
    const void *values = values_of(out, column, table->rows);
    hid_t type = column->type == CF_COLUMN_TEXT ? out->text_type : H5T_NATIVE_DOUBLE;
    hid_t dataset = H5Dcreate2(out->file, link, type, out->rows, out->link_creation,
                               out->dataset_creation, H5P_DEFAULT);
    bool written =
        values && dataset >= 0 &&
        H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0 &&
        (!*column->unit || add_attribute(out, dataset, "units", column->unit)) &&
        (link == column->name || add_attribute(out, dataset, CF_H5_TRUE_NAME, column->name));
    return H5Dclose(dataset) >= 0 && written;
}

static bool start_file(writer *out, hsize_t rows)
{
    cf_arena *arena = out->arena;
    hid_t creation = cf_h5_own(arena, H5Pcreate(H5P_FILE_CREATE));
    hid_t access = cf_h5_own(arena, H5Pcreate(H5P_FILE_ACCESS));
    out->text_type = cf_h5_own(arena, H5Tcopy(H5T_C_S1));
    out->scalar = cf_h5_own(arena, H5Screate(H5S_SCALAR));
    out->rows = cf_h5_own(arena, H5Screate_simple(1, &rows, NULL));
    out->link_creation = cf_h5_own(arena, H5Pcreate(H5P_LINK_CREATE));
    out->dataset_creation = cf_h5_own(arena, H5Pcreate(H5P_DATASET_CREATE));
    /* No time stamps: the same table gives the same bytes. */
    bool ready =
        H5Pset_link_creation_order(creation, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED) >= 0 &&
        H5Pset_obj_track_times(creation, false) >= 0 &&
        H5Pset_obj_track_times(out->dataset_creation, false) >= 0 &&
        H5Pset_fapl_core(access, 1 << 20, false) >= 0 &&
        H5Tset_size(out->text_type, H5T_VARIABLE) >= 0 &&
        H5Tset_cset(out->text_type, H5T_CSET_UTF8) >= 0 &&
        H5Pset_char_encoding(out->link_creation, H5T_CSET_UTF8) >= 0;
    const char *name = cf_arena_printf(arena, "/dev/null/%p", (void *)out);
    out->file = ready ? cf_h5_own(arena, H5Fcreate(name, H5F_ACC_TRUNC, creation, access))
                      : H5I_INVALID_HID;
    return out->file >= 0 && add_attribute(out, out->file, CF_H5_OWN_MARK, "1");
}

static cf_status stage_image(cf_arena *arena, const cf_table *table, const char *path,
                             cf_outputs *outputs, cf_error *error)
{
    cf_h5_silence(arena);
    writer out = {.arena = arena};
    bool built = start_file(&out, table->rows);
    for (size_t c = 0; built && c < table->column_count; c++)
        built = add_column(&out, table, c);
    ssize_t size = built && H5Fflush(out.file, H5F_SCOPE_GLOBAL) >= 0
                       ? H5Fget_file_image(out.file, NULL, 0)
                       : -1;
    char *image = size > 0 ? CF_NEW(arena, char, (size_t)size) : NULL;
    CF_TRY(cf_arena_check(arena, error));
    if (!image || H5Fget_file_image(out.file, image, (size_t)size) != size) {
        cf_error_set(error, CF_IO_FAILED, "cannot build the HDF5 file in memory");
        cf_error_complete(error, path, "write CSV instead");
        return CF_IO_FAILED;
    }
    return cf_outputs_add(outputs, path, image, (size_t)size, error);
}

cf_status cf_stage_hdf5(const cf_table *table, const char *path, cf_outputs *outputs,
                        cf_error *error)
{
    /* A vector of numbers has no place for a damaged cell's text, which would be lost. */
    for (size_t c = 0; c < table->column_count; c++)
        if (table->columns[c]->damage_count > 0)
            return cf_table_refuse_damage(table, table->columns[c], table->columns[c]->damage,
                                          error);
    cf_arena arena = {0};
    cf_status status = stage_image(&arena, table, path, outputs, error);
    cf_arena_release(&arena);
    return status;
}
