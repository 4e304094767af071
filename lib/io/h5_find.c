/* Finding the tables in an HDF5 file, and choosing one. */
#include "io/h5.h"

#include "io/decode.h"
#include "io/formats.h"
#include "io/input.h"
#include "io/text.h"
#include "table/labels.h"

#include <string.h>

enum { DEEPEST_GROUP = 32, MOST_OBJECTS = 200000, LONGEST_LIST = 600 };

typedef enum table_kind { VECTORS, MATRIX, COMPOUND, PANDAS } table_kind;

typedef struct candidate {
    table_kind kind;
    const char *path;   /* of the group or dataset */
    const char **names; /* of the vectors */
    size_t count;
    size_t data_count; /* vectors that are more than the axis of some other array */
    hsize_t rows;
    bool shares_group; /* with vectors of another length */
} candidate;

typedef struct search {
    const cf_h5 *h5;
    cf_arena *arena;
    candidate *candidates;
    size_t count;
    cf_labels visited;
    size_t objects;
    cf_text others; /* what was found that is no table */
    cf_text axes;   /* " a b ": the coordinates that arrays name */
} search;

static const char *child_path(cf_arena *arena, const char *parent, const char *name)
{
    return cf_arena_printf(arena, "%s/%s", strcmp(parent, "/") == 0 ? "" : parent, name);
}

static const char *shown(cf_arena *arena, const char *path)
{
    return cf_decode_string(arena, path, strlen(path));
}

static void note_other(search *found, const char *path, const char *what)
{
    if (found->others.length < LONGEST_LIST)
        cf_text_printf(&found->others, "%s%s %s", found->others.length ? "; " : "",
                       shown(found->arena, path), what);
}

static candidate *add_candidate(search *found, candidate added)
{
    candidate *list = cf_arena_grow(found->arena, found->candidates, found->count, sizeof *list);
    if (!list)
        return NULL;
    found->candidates = list;
    list[found->count] = added;
    return &list[found->count++];
}

/* `first` is the group's first candidate. */
static void add_vector(search *found, size_t first, const char *group, const char *name,
                       hsize_t rows)
{
    candidate *same = NULL;
    for (size_t i = first; i < found->count && !same; i++)
        if (found->candidates[i].kind == VECTORS && found->candidates[i].rows == rows)
            same = &found->candidates[i];
    same = same ? same
                : add_candidate(found, (candidate){.kind = VECTORS, .path = group, .rows = rows});
    const char **names =
        same ? cf_arena_grow(found->arena, same->names, same->count, sizeof *names) : NULL;
    if (!names)
        return;
    same->names = names;
    names[same->count++] = name;
    same->data_count++;
}

static bool holds_no_values(cf_arena *arena, hid_t dataset)
{
    const char *matlab_class = cf_h5_text(arena, dataset, "MATLAB_class");
    return strstr(cf_h5_text(arena, dataset, "NAME"), "not a netCDF variable") ||
           strcmp(matlab_class, "char") == 0 || H5Aexists(dataset, "MATLAB_empty") > 0;
}

static void examine_dataset(search *found, cf_arena *work, hid_t dataset, size_t first,
                            const char *group, const char *name)
{
    const char *path = child_path(found->arena, group, name);
    hid_t creation = cf_h5_own(work, H5Dget_create_plist(dataset));
    /* Even the shape of a virtual dataset may come from other files. */
    if (H5Pget_layout(creation) == H5D_VIRTUAL) {
        note_other(found, path, "is a virtual dataset, whose external files are not followed");
        return;
    }
    hsize_t sizes[H5S_MAX_RANK];
    int rank = cf_h5_shape(dataset, sizes);
    hid_t type = cf_h5_own(work, H5Dget_type(dataset));
    bool is_vector = rank == 1 || (rank == 2 && (sizes[0] == 1 || sizes[1] == 1));
    if (rank <= 0 || holds_no_values(work, dataset))
        return;
    if (rank > 2) {
        note_other(found, path, cf_arena_printf(work, "is an array of %d dimensions", rank));
        cf_text_printf(&found->axes, " %s ", cf_h5_text(work, dataset, "coordinates"));
    } else if (H5Aexists(dataset, "MATLAB_object_decode") > 0) {
        note_other(found, path, "is a MATLAB object, which only MATLAB reads (save plain vectors)");
    } else if (H5Tget_class(type) == H5T_COMPOUND && is_vector) {
        add_candidate(found,
                      (candidate){.kind = COMPOUND, .path = path, .rows = sizes[0] * sizes[1]});
    } else if (!cf_h5_is_scalar_type(type)) {
        note_other(found, path, "holds neither numbers nor text");
    } else if (is_vector) {
        add_vector(found, first, group, name, sizes[0] * sizes[1]);
    } else {
        add_candidate(found, (candidate){.kind = MATRIX, .path = path, .rows = sizes[0]});
    }
}

typedef struct link_list {
    cf_arena *arena;
    const char **names;
    size_t count;
} link_list;

static herr_t list_link(hid_t group, const char *name, const H5L_info_t *link, void *data)
{
    (void)group, (void)link;
    link_list *list = data;
    const char **names = cf_arena_grow(list->arena, list->names, list->count, sizeof *names);
    if (!names || list->count == MOST_OBJECTS)
        return 1;
    list->names = names;
    names[list->count++] = cf_arena_string(list->arena, name);
    return 0;
}

/* In the order of writing where the file kept it, and by name otherwise. */
static link_list list_links(cf_arena *arena, hid_t group)
{
    link_list list = {.arena = arena};
    if (H5Literate(group, H5_INDEX_CRT_ORDER, H5_ITER_INC, NULL, list_link, &list) < 0) {
        list.count = 0;
        H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, NULL, list_link, &list);
    }
    return list;
}

static bool is_axis(search *found, hid_t group, const char *name)
{
    cf_arena work = {0};
    hid_t dataset = cf_h5_open(found->h5, &work, group, name);
    bool axis = strcmp(cf_h5_text(&work, dataset, "CLASS"), "DIMENSION_SCALE") == 0 ||
                strstr(cf_text_string(&found->axes), cf_arena_printf(&work, " %s ", name));
    cf_arena_release(&work);
    return axis;
}

static void finish_vectors(search *found, hid_t group, size_t first)
{
    size_t lengths = 0;
    for (size_t i = first; i < found->count; i++)
        lengths += found->candidates[i].kind == VECTORS && found->candidates[i].rows > 1;
    for (size_t i = first; i < found->count; i++) {
        candidate *vectors = &found->candidates[i];
        vectors->shares_group = vectors->kind == VECTORS && lengths > 1;
        for (size_t v = 0; v < vectors->count; v++)
            vectors->data_count -= is_axis(found, group, vectors->names[v]);
    }
}

static bool is_new_group(search *found, hid_t group)
{
    H5G_stat_t status;
    if (H5Gget_objinfo(group, ".", false, &status) < 0)
        return false;
    char key[48];
    size_t known = found->visited.count;
    return cf_labels_add(&found->visited, key,
                         cf_format(key, sizeof key, "%lx %lx", status.objno[0], status.objno[1])) ==
           known;
}

/* With `depth` 0, the groups inside are left alone. */
static void search_group(search *found, hid_t group, const char *path, int depth)
{
    if (!is_new_group(found, group))
        return;
    if (H5Aexists(group, "pandas_type") > 0) {
        add_candidate(found, (candidate){.kind = PANDAS, .path = path});
        return;
    }
    link_list links = list_links(found->arena, group);
    size_t first = found->count;
    /* Datasets come first, so that the group's candidates lie together. */
    for (int groups = 0; groups < (depth > 0 ? 2 : 1); groups++) {
        for (size_t i = 0; i < links.count && found->objects++ < MOST_OBJECTS; i++) {
            cf_arena work = {0};
            const char *name = links.names[i];
            hid_t object = cf_h5_open(found->h5, &work, group, name);
            bool is_private =
                name[0] == '#' || strncmp(name, "_i_", 3) == 0; /* MATLAB's; PyTables' */
            if (object < 0 && !groups)
                note_other(found, child_path(&work, path, name),
                           "is an external or broken link, which is not followed");
            else if (H5Iget_type(object) == H5I_DATASET && !groups)
                examine_dataset(found, &work, object, first, path, name);
            else if (H5Iget_type(object) == H5I_GROUP && groups && !is_private)
                search_group(found, object, child_path(found->arena, path, name), depth - 1);
            cf_arena_release(&work);
        }
        if (!groups)
            finish_vectors(found, group, first);
    }
}

/* Lone vectors, and scalars stored as arrays, count only where there is nothing better. */
static int standing(const candidate *table)
{
    if (table->kind != VECTORS)
        return table->kind == COMPOUND && table->rows < 2 ? 1 : 3;
    return table->data_count == 0 ? 0 : table->rows < 2 ? 1 : table->count < 2 ? 2 : 3;
}

/* What a user writes after the colon. One vector stands for all of its length in its group. */
static const char *address_of(cf_arena *arena, const candidate *table)
{
    return shown(arena, table->shares_group ? child_path(arena, table->path, table->names[0])
                                            : table->path);
}

static cf_status refuse_several(search *found, int best, cf_error *error)
{
    cf_reading *reading = found->h5->reading;
    cf_text list = {0};
    size_t count = 0;
    const char *example = "";
    for (size_t i = 0; i < found->count; i++) {
        const candidate *table = &found->candidates[i];
        if (standing(table) != best)
            continue;
        example = count++ ? example : address_of(found->arena, table);
        if (list.length < LONGEST_LIST)
            cf_text_printf(&list, "%s%s", list.length ? ", " : "", address_of(found->arena, table));
        if (list.length < LONGEST_LIST && table->kind == VECTORS)
            cf_text_printf(&list, " (%zu column%s of length %llu)", table->count,
                           cf_plural(table->count), (unsigned long long)table->rows);
    }
    int file_length =
        (int)(strlen(reading->path) - (reading->part ? strlen(reading->part) + 1 : 0));
    const char *advice = cf_arena_printf(found->arena, "choose one, as in '%.*s:%s'", file_length,
                                         reading->path, example);
    const char *tables = cf_text_finish(&list, found->arena);
    return cf_refuse(error, reading->path, advice, "there are %zu tables here: %s", count, tables);
}

/* Says what lay beside the chosen table and was not read. */
static void warn_of_rest(search *found, const candidate *chosen)
{
    cf_reading *reading = found->h5->reading;
    for (size_t i = 0; i < found->count; i++) {
        const candidate *other = &found->candidates[i];
        if (other != chosen && chosen->shares_group && other->shares_group &&
            other->path == chosen->path && standing(other) > 1)
            note_other(found, address_of(found->arena, other), "has another length");
    }
    if (found->others.length > 0 && chosen->kind == VECTORS)
        cf_warning_add(&reading->warnings, "columns-skipped", "%s: not read: %s", reading->path,
                       found->others.bytes);
}

static cf_status choose_best(search *found, const char *path, const candidate **chosen,
                             cf_error *error)
{
    cf_reading *reading = found->h5->reading;
    int best = 0;
    size_t ties = 0;
    /* A group that was asked for by name is read for its own vectors, even if they are axes. */
    for (size_t i = 0; reading->part && i < found->count; i++) {
        candidate *table = &found->candidates[i];
        if (table->kind == VECTORS && table->path == path && table->count > 1 && table->rows > 1) {
            table->data_count = table->count;
            *chosen = ties++ ? NULL : table;
        }
    }
    for (size_t i = 0; i < found->count && !*chosen; i++)
        best = standing(&found->candidates[i]) > best ? standing(&found->candidates[i]) : best;
    ties = 0;
    for (size_t i = 0; i < found->count && best > 0; i++)
        if (standing(&found->candidates[i]) == best && ties++ == 0)
            *chosen = &found->candidates[i];
    if (ties > 1)
        return refuse_several(found, best, error);
    if (!*chosen)
        return cf_refuse(error, reading->path,
                         "a table is a group of vectors of one length, a matrix, a compound "
                         "dataset or a pandas frame",
                         "there is no table here%s%s", found->others.length ? ": " : "",
                         cf_text_string(&found->others));
    warn_of_rest(found, *chosen);
    return CF_OK;
}

static cf_status choose_dataset(search *found, const char *path, const candidate **chosen,
                                cf_error *error)
{
    const char *name = cf_path_name(path);
    const char *group =
        name - path > 1 ? cf_arena_slice(found->arena, path, (size_t)(name - path) - 1) : "/";
    search_group(found, cf_h5_open(found->h5, found->arena, found->h5->file, group), group, 0);
    for (size_t i = 0; i < found->count; i++) {
        const candidate *table = &found->candidates[i];
        bool has_it = table->kind == PANDAS || strcmp(table->path, path) == 0;
        for (size_t v = 0; v < table->count; v++)
            has_it |= strcmp(table->names[v], name) == 0;
        *chosen = has_it ? table : *chosen;
    }
    return *chosen
               ? CF_OK
               : cf_refuse(error, found->h5->reading->path, NULL, "this dataset is not a table%s%s",
                           found->others.length ? ": " : "", cf_text_string(&found->others));
}

static cf_status refuse_absent(search *found, const char *path, cf_error *error)
{
    search_group(found, cf_h5_open(found->h5, found->arena, found->h5->file, "/"), "/",
                 DEEPEST_GROUP);
    const char **addresses = CF_NEW(found->arena, const char *, found->count);
    CF_TRY(cf_arena_check(found->arena, error));
    for (size_t i = 0; i < found->count; i++)
        addresses[i] = address_of(found->arena, &found->candidates[i]);
    cf_error_set(error, CF_BAD_INPUT,
                 "there is no %s in this file, or it is an external link, which is not followed",
                 path);
    cf_error_place(error, "%s", found->h5->reading->path);
    cf_error_suggest(error, path, addresses, found->count);
    return CF_BAD_INPUT;
}

static cf_status choose(search *found, const candidate **chosen, cf_error *error)
{
    const char *part = found->h5->reading->part ? found->h5->reading->part : "";
    part += strspn(part, "/");
    size_t length = strlen(part);
    const char *path = cf_arena_printf(
        found->arena, "/%.*s", (int)(length - (length > 0 && part[length - 1] == '/')), part);
    hid_t object = cf_h5_open(found->h5, found->arena, found->h5->file, path);
    if (object < 0)
        return refuse_absent(found, path, error);
    if (H5Iget_type(object) == H5I_DATASET)
        return choose_dataset(found, path, chosen, error);
    search_group(found, object, path, DEEPEST_GROUP);
    CF_TRY(cf_arena_check(found->arena, error));
    if (found->objects > MOST_OBJECTS)
        return cf_refuse(error, found->h5->reading->path, "name the table's group after a colon",
                         "the file has too many objects to search");
    return choose_best(found, path, chosen, error);
}

static cf_status read_candidate(const cf_h5 *h5, const candidate *chosen, cf_table **table,
                                cf_error *error)
{
    static const char *const layouts[] = {"vectors", "matrix", "compound", "pandas"};
    cf_reading *reading = h5->reading;
    cf_reading_guess(reading, "table", cf_json_string(address_of(reading->arena, chosen)));
    cf_reading_guess(reading, "layout", json_string(layouts[chosen->kind]));
    hid_t object = cf_h5_open(h5, reading->arena, h5->file, chosen->path);
    if (chosen->kind == VECTORS)
        return cf_h5_read_vectors(h5, object, chosen->names, chosen->count, chosen->rows, table,
                                  error);
    if (chosen->kind == MATRIX)
        return cf_h5_read_matrix(h5, object, table, error);
    return (chosen->kind == COMPOUND ? cf_h5_read_compound : cf_h5_read_pandas)(h5, object, table,
                                                                                error);
}

static herr_t refuse_link(const char *file, const char *group, const char *target_file,
                          const char *target, unsigned *flags, hid_t access, void *data)
{
    (void)file, (void)group, (void)target_file, (void)target, (void)flags, (void)access, (void)data;
    return -1;
}

static cf_status open_file(cf_h5 *h5, const char *bytes, size_t size, cf_error *error)
{
    cf_reading *reading = h5->reading;
    cf_arena *arena = reading->arena;
    cf_h5_silence(arena);
    cf_h5_offer_lzf();
    hid_t access = cf_h5_own(arena, H5Pcreate(H5P_FILE_ACCESS));
    h5->link_access = cf_h5_own(arena, H5Pcreate(H5P_DATASET_ACCESS));
    bool ready = H5Pset_elink_cb(h5->link_access, refuse_link, NULL) >= 0 &&
                 H5Pset_file_locking(access, false, true) >= 0;
    const char *path = reading->input ? reading->input->regular_file : NULL;
    if (!path)
        ready = ready && H5Pset_fapl_core(access, 1 << 20, false) >= 0 &&
                H5Pset_file_image(access, (void *)bytes, size) >= 0;
    if (!ready)
        return cf_no_memory(error);
    /* An image in memory needs a name that no file has. */
    h5->file = cf_h5_own(arena, H5Fopen(path ? path : "/dev/null/image", H5F_ACC_RDONLY, access));
    if (h5->file < 0)
        return cf_refuse(error, reading->path,
                         "copy it again, or close the program that is writing it",
                         "this HDF5 file is damaged or cut short, and cannot be opened");
    h5->is_own = reading->is_exact = H5Aexists(h5->file, CF_H5_OWN_MARK) > 0;
    return CF_OK;
}

cf_status cf_read_hdf5(cf_reading *reading, const char *bytes, size_t size, cf_table **table,
                       cf_error *error)
{
    cf_h5 h5 = {.reading = reading};
    cf_reading_guess(reading, "format", json_string("hdf5"));
    CF_TRY(open_file(&h5, bytes, size, error));
    search found = {.h5 = &h5, .arena = reading->arena, .visited = {.arena = reading->arena}};
    const candidate *chosen = NULL;
    cf_status status = choose(&found, &chosen, error);
    cf_labels_close(&found.visited);
    cf_text_free(&found.others);
    cf_text_free(&found.axes);
    if (status != CF_OK || !chosen)
        return error->status;
    CF_TRY(read_candidate(&h5, chosen, table, error));
    if ((*table)->column_count == 0)
        return cf_refuse(error, reading->path, NULL,
                         "no column of the table holds numbers or text");
    cf_complete_names(*table);
    cf_origin *origins = (*table)->origins = CF_NEW(&(*table)->arena, cf_origin, (*table)->rows);
    for (size_t row = 0; origins && row < (*table)->rows; row++)
        origins[row].row = (uint32_t)row + 1;
    return cf_arena_check(&(*table)->arena, error);
}
