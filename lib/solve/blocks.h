/* Passes over a problem's rows. Rows are cut into parts, which threads share, and parts into blocks
 * that stay in the cache. The cuts depend only on the problem, and the parts' results are combined
 * in order, so the number of threads changes nothing. */
#ifndef CF_SOLVE_BLOCKS_H
#define CF_SOLVE_BLOCKS_H

#include "solve/linear.h"
#include "solve/vector.h"

enum { CF_BLOCK = 256 };

typedef struct cf_span {
    size_t first;
    size_t count;
} cf_span;

typedef struct cf_parts {
    size_t rows;
    size_t length; /* of each part but the last */
    size_t count;
    bool shared; /* among threads */
} cf_parts;

/* Parts whose length is a multiple of `unit`, for a pass that takes `effort` operations a row. */
cf_parts cf_parts_of(size_t rows, size_t unit, size_t effort);

/* Calls `visit` for every block: in order within a part, and in parallel across parts. */
void cf_each_block(cf_parts parts, void (*visit)(void *context, size_t part, cf_span block),
                   void *context);

/* Room for a sum of `count` values in each part, such that no two parts share a cache line. */
static inline size_t cf_part_room(size_t count)
{
    return count + 16;
}

/* Zeroed doubles that start on a cache line, or NULL. */
double *cf_new_aligned(cf_arena *arena, size_t count);

/* A block's stretch of a column, which is all ones when the column is NULL. */
const double *cf_block_of(const double *column, cf_span block);

static inline double cf_entry(const double *column, size_t row)
{
    return column ? column[row] : 1;
}

/* The first `terms` columns times `c` and, unless `size` is NULL, the sums of the terms'
 * magnitudes, which set the rounding error. */
void cf_block_values(const double *const *columns, const double *c, size_t terms, cf_span block,
                     double *values, double *size);
/* The same for the errors r. */
void cf_block_errors(const cf_linear_problem *problem, const double *c, cf_span block,
                     double *errors, double *size);

/* Asks memory for the next block's stretch of a column, or of the target after the last column.
 * Passes that compute much spread these calls over their work. */
void cf_block_prefetch(const cf_linear_problem *problem, size_t column, cf_span block);

/* Tells of progress in a problem that is large enough for a user to wait on. */
cf_status cf_solve_progress(const cf_linear_problem *problem, const char *task, double share,
                            cf_error *error);

#endif
