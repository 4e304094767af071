/* What the parts of the HDF5 reader and its writer share. */
#ifndef CF_IO_H5_H
#define CF_IO_H5_H

#include "io/reading.h"

#include <hdf5.h>

/* The root of a file that corrfit wrote has this attribute; a column whose name HDF5 cannot take as
 * a link's has the second. */
#define CF_H5_OWN_MARK "corrfit_table"
#define CF_H5_TRUE_NAME "corrfit_name"

/* Keeps the library from printing errors until the arena is released. */
void cf_h5_silence(cf_arena *arena);

/* Has an identifier closed with the arena, and returns it. A negative one passes through. */
hid_t cf_h5_own(cf_arena *arena, hid_t id);

/* Lets the library read h5py's LZF compression, unless it can already. */
void cf_h5_offer_lzf(void);

typedef struct cf_h5 {
    cf_reading *reading;
    hid_t file;
    hid_t link_access; /* refuses external links */
    bool is_own;
} cf_h5;

/* Negative when there is no such object in this file. */
hid_t cf_h5_open(const cf_h5 *h5, cf_arena *arena, hid_t parent, const char *name);

/* An attribute's strings, its first string or "", and its first number or NaN. */
size_t cf_h5_texts(cf_arena *arena, hid_t object, const char *name, const char ***texts);
const char *cf_h5_text(cf_arena *arena, hid_t object, const char *name);
const char *cf_h5_bytes(cf_arena *arena, hid_t object, const char *name); /* not decoded */
double cf_h5_number(hid_t object, const char *name);

/* The rank, or -1; and the sizes, where those past the rank are 1. */
int cf_h5_shape(hid_t dataset, hsize_t sizes[H5S_MAX_RANK]);

/* Values in memory: a whole dataset, or one member or column of it. */
typedef struct cf_h5_values {
    const char *bytes;
    hid_t type;
    size_t count;
    size_t stride; /* in bytes */
} cf_h5_values;

/* Refuses a dataset that is too large, is stored elsewhere, or was never written. */
cf_status cf_h5_read(const cf_h5 *h5, cf_arena *arena, hid_t dataset, cf_h5_values *values,
                     cf_error *error);

bool cf_h5_is_scalar_type(hid_t type); /* a number, a string, or an enumeration */

/* Adds values of such a type as a column named by `header`. */
cf_status cf_h5_add_column(const cf_h5 *h5, cf_table *table, const char *header,
                           cf_h5_values values, cf_column **added, cf_error *error);

cf_column *cf_h5_add_header(const cf_h5 *h5, cf_table *table, const char *header); /* to fill */

/* A table with no columns yet; it refuses a size past the limits. */
cf_status cf_h5_new_table(const cf_h5 *h5, hsize_t rows, hsize_t columns, cf_table **table,
                          cf_error *error);

/* Fails, naming the object, with this cause. */
cf_status cf_h5_refuse(const cf_h5 *h5, hid_t object, const char *advice, const char *cause,
                       cf_error *error);

/* The kinds of table. Each reader makes the table, which the caller frees even after a failure. */
cf_status cf_h5_read_vectors(const cf_h5 *h5, hid_t group, const char *const *names, size_t count,
                             hsize_t rows, cf_table **table, cf_error *error);
cf_status cf_h5_read_matrix(const cf_h5 *h5, hid_t dataset, cf_table **table, cf_error *error);
cf_status cf_h5_read_compound(const cf_h5 *h5, hid_t dataset, cf_table **table, cf_error *error);
cf_status cf_h5_read_pandas(const cf_h5 *h5, hid_t group, cf_table **table, cf_error *error);

/* One member of compound values. An array member has `width` columns, each `size` bytes on. */
typedef struct cf_h5_member {
    const char *name;
    cf_h5_values values;
    size_t width;
    size_t size;
} cf_h5_member;

cf_h5_member cf_h5_member_of(cf_arena *arena, cf_h5_values compound, unsigned index);

#endif
