/* Points are sorted into square cells one radius wide, so all that lie within a radius of any place
 * are in nine cells. Each cell is cut into patches, and a patch stands for its points when the next
 * cluster is chosen: a site of a million marks costs no more to rank than one of a hundred. Which
 * points join a cluster is then decided by their own distances. */
#include "average/sites.h"

#include "average/columns.h"

#include <math.h>
#include <stdlib.h>

enum { PATCHES_ACROSS = 4, MOST_SHIFTS = 30, SITES_PER_REPORT = 4096 };

typedef struct point {
    double row, column; /* of its cell */
    double x, y;
    size_t index; /* as the caller numbers it */
    int patch;    /* within the cell */
    bool taken;
} point;

typedef struct patch {
    double row, column;
    double x, y; /* the centre of its free points */
    size_t free;
    size_t first, end; /* its points */
} patch;

typedef struct grid {
    double radius;
    point *points;
    patch *patches; /* by row, then column */
    size_t patch_count;
} grid;

/* The patches of nine cells: three runs, one for each row. */
typedef struct neighbourhood {
    patch *first[3], *end[3];
} neighbourhood;

static int by_place(const void *a, const void *b)
{
    const point *first = a;
    const point *second = b;
    if (first->row != second->row)
        return cf_compare(first->row, second->row);
    if (first->column != second->column)
        return cf_compare(first->column, second->column);
    if (first->patch != second->patch)
        return first->patch - second->patch;
    return first->x != second->x ? cf_compare(first->x, second->x)
                                 : cf_compare(first->y, second->y);
}

static point place_point(double x, double y, double radius, size_t index)
{
    point placed = {floor(y / radius), floor(x / radius), x, y, index, 0, false};
    placed.patch = (int)((y / radius - placed.row) * PATCHES_ACROSS) * (PATCHES_ACROSS + 1) +
                   (int)((x / radius - placed.column) * PATCHES_ACROSS);
    return placed;
}

static void centre_patch(const grid *field, patch *part)
{
    double x = 0;
    double y = 0;
    part->free = 0;
    for (const point *at = field->points + part->first; at < field->points + part->end; at++) {
        if (at->taken)
            continue;
        x += at->x;
        y += at->y;
        part->free++;
    }
    part->x = part->free ? x / (double)part->free : 0;
    part->y = part->free ? y / (double)part->free : 0;
}

/* Sorts the placed points and makes their patches. Check the arena afterwards. */
static grid make_grid(point *points, size_t count, double radius, cf_arena *arena)
{
    grid field = {radius, points, CF_NEW(arena, patch, count), 0};
    qsort(points, count, sizeof *points, by_place);
    for (size_t first = 0, end = 0; field.patches && first < count; first = end) {
        const point *start = &points[first];
        while (end < count && points[end].patch == start->patch &&
               points[end].column == start->column && points[end].row == start->row)
            end++;
        patch *part = &field.patches[field.patch_count++];
        *part = (patch){.row = start->row, .column = start->column, .first = first, .end = end};
        centre_patch(&field, part);
    }
    return field;
}

static neighbourhood around(const grid *field, double x, double y)
{
    neighbourhood near;
    patch *last = field->patches + field->patch_count;
    double column = floor(x / field->radius);
    for (int i = 0; i < 3; i++) {
        double row = floor(y / field->radius) + i - 1;
        patch *low = field->patches;
        for (patch *high = last; low < high;) {
            patch *middle = low + (high - low) / 2;
            if (middle->row < row || (middle->row == row && middle->column < column - 1))
                low = middle + 1;
            else
                high = middle;
        }
        near.first[i] = low;
        while (low < last && low->row == row && low->column <= column + 1)
            low++;
        near.end[i] = low;
    }
    return near;
}

static bool within(const grid *field, double dx, double dy)
{
    return dx * dx + dy * dy <= field->radius * field->radius;
}

/* About how many free points lie within a radius of a patch. */
static size_t crowd_at(const grid *field, const patch *seed)
{
    neighbourhood near = around(field, seed->x, seed->y);
    size_t count = 0;
    for (int i = 0; i < 3; i++)
        for (const patch *part = near.first[i]; part < near.end[i]; part++)
            count += within(field, part->x - seed->x, part->y - seed->y) ? part->free : 0;
    return count;
}

typedef struct disc {
    double x, y;
    size_t *of_point; /* unless NULL, the points are taken and get this site's number */
    size_t site;
    double dx, dy, squares; /* sums of the offsets from the centre */
    size_t count;
} disc;

static void sweep_patch(const grid *field, patch *part, disc *sweep)
{
    size_t before = sweep->count;
    for (point *at = field->points + part->first; at < field->points + part->end; at++) {
        double dx = at->x - sweep->x;
        double dy = at->y - sweep->y;
        if (at->taken || !within(field, dx, dy))
            continue;
        sweep->dx += dx;
        sweep->dy += dy;
        sweep->squares += dx * dx + dy * dy;
        sweep->count++;
        if (sweep->of_point) {
            at->taken = true;
            sweep->of_point[at->index] = sweep->site;
        }
    }
    if (sweep->of_point && sweep->count > before)
        centre_patch(field, part);
}

/* The free points within a radius of the disc's centre, as a site. There is at least one near the
 * centre of any points that lay within a radius of some place. */
static cf_site sweep_disc(const grid *field, disc sweep)
{
    neighbourhood near = around(field, sweep.x, sweep.y);
    for (int i = 0; i < 3; i++)
        for (patch *part = near.first[i]; part < near.end[i]; part++)
            if (part->free > 0)
                sweep_patch(field, part, &sweep);
    double count = (double)sweep.count;
    double dx = sweep.dx / count;
    double dy = sweep.dy / count;
    return (cf_site){sweep.x + dx, sweep.y + dy,
                     sqrt(fmax(0, sweep.squares / count - dx * dx - dy * dy)), sweep.count, false};
}

/* Moves a disc to the centre of the points in it until it rests, then takes those points. */
static void take_site(const grid *field, const patch *seed, cf_sites *sites)
{
    disc sweep = {.x = seed->x, .y = seed->y};
    for (int shift = 0; shift < MOST_SHIFTS; shift++) {
        cf_site found = sweep_disc(field, sweep);
        if (hypot(found.x - sweep.x, found.y - sweep.y) <= 1e-9 * field->radius)
            break;
        sweep.x = found.x;
        sweep.y = found.y;
    }
    sweep.of_point = sites->of_point;
    sweep.site = sites->count;
    sites->items[sites->count++] = sweep_disc(field, sweep);
}

/* ---- A heap of patches, by the size of the crowd that each had when it was last counted. ---- */

typedef struct candidate {
    size_t crowd, patch;
} candidate;

static bool goes_before(candidate a, candidate b)
{
    return a.crowd != b.crowd ? a.crowd > b.crowd : a.patch < b.patch;
}

static void sift_down(candidate *heap, size_t count, size_t at)
{
    candidate moving = heap[at];
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && goes_before(heap[child + 1], heap[child]);
        if (!goes_before(heap[child], moving))
            break;
        heap[at] = heap[child];
    }
    heap[at] = moving;
}

/* Crowds shrink as sites are taken, so only the one on top need be counted again. */
static cf_status take_sites(const grid *field, size_t point_count, candidate *heap,
                            const cf_progress *progress, cf_sites *sites, cf_error *error)
{
    size_t count = field->patch_count;
    for (size_t i = 0; i < count; i++)
        heap[i] = (candidate){crowd_at(field, &field->patches[i]), i};
    for (size_t i = count / 2; i-- > 0;)
        sift_down(heap, count, i);
    for (size_t taken = 0; taken < point_count;) {
        const patch *seed = &field->patches[heap[0].patch];
        size_t crowd = seed->free ? crowd_at(field, seed) : 0;
        if (crowd < heap[0].crowd) {
            heap[0] = crowd ? (candidate){crowd, heap[0].patch} : heap[--count];
            sift_down(heap, count, 0);
            continue;
        }
        if (sites->count % SITES_PER_REPORT == 0)
            CF_TRY(cf_progress_report(progress, "finding sites",
                                      (double)taken / (double)point_count, error));
        take_site(field, seed, sites);
        taken += sites->items[sites->count - 1].count;
    }
    return CF_OK;
}

/* ---- The finished sites. ---- */

static int by_size(const void *a, const void *b, void *items)
{
    const cf_site *first = (const cf_site *)items + *(const size_t *)a;
    const cf_site *second = (const cf_site *)items + *(const size_t *)b;
    if (first->count != second->count)
        return first->count > second->count ? -1 : 1;
    return first->x != second->x ? cf_compare(first->x, second->x)
                                 : cf_compare(first->y, second->y);
}

static void number_by_size(cf_sites *sites, size_t point_count, cf_site *sorted, cf_arena *scratch)
{
    size_t *order = CF_NEW(scratch, size_t, sites->count);
    size_t *numbers = CF_NEW(scratch, size_t, sites->count);
    if (!order || !numbers)
        return;
    for (size_t i = 0; i < sites->count; i++)
        order[i] = i;
    qsort_r(order, sites->count, sizeof *order, by_size, sites->items);
    for (size_t i = 0; i < sites->count; i++) {
        sorted[i] = sites->items[order[i]];
        numbers[order[i]] = i;
    }
    for (size_t i = 0; i < point_count; i++)
        sites->of_point[i] = numbers[sites->of_point[i]];
    sites->items = sorted;
}

static void mark_crowded(cf_sites *sites, double distance, point *points, cf_arena *scratch)
{
    for (size_t i = 0; i < sites->count; i++)
        points[i] = place_point(sites->items[i].x, sites->items[i].y, distance, i);
    grid field = make_grid(points, sites->count, distance, scratch);
    for (const point *at = points; field.patches && at < points + sites->count; at++)
        sites->items[at->index].crowded =
            sweep_disc(&field, (disc){.x = at->x, .y = at->y}).count > 1;
}

static cf_status cluster(point *points, size_t count, double radius, const cf_progress *progress,
                         cf_arena *arena, cf_arena *scratch, cf_sites *sites, cf_error *error)
{
    grid field = make_grid(points, count, radius, scratch);
    candidate *heap = CF_NEW(scratch, candidate, field.patch_count);
    sites->items = CF_NEW(scratch, cf_site, count);
    CF_TRY(cf_arena_check(scratch, error));
    CF_TRY(take_sites(&field, count, heap, progress, sites, error));
    cf_site *sorted = CF_NEW(arena, cf_site, sites->count);
    if (!sorted)
        return cf_no_memory(error);
    number_by_size(sites, count, sorted, scratch);
    mark_crowded(sites, 2 * radius, points, scratch);
    return cf_arena_check(scratch, error);
}

cf_status cf_sites_find(const double *x, const double *y, size_t count, double radius,
                        const cf_progress *progress, cf_arena *arena, cf_sites *sites,
                        cf_error *error)
{
    cf_arena scratch = {0};
    *sites = (cf_sites){.of_point = CF_NEW(arena, size_t, count)};
    point *points = CF_NEW(&scratch, point, count);
    for (size_t i = 0; points && i < count; i++)
        points[i] = place_point(x[i], y[i], radius, i);
    cf_status status = points && sites->of_point
                           ? cluster(points, count, radius, progress, arena, &scratch, sites, error)
                           : cf_no_memory(error);
    cf_arena_release(&scratch);
    return status;
}
