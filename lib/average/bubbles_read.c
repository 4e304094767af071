/* Reading marks: two opposite points, or a tracker's centre with a diameter or a radius. */
#include "average/video.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Names that trackers give their columns, in order of preference. */
static const char *const x_names[] = {"x",        "xc",         "cx",         "x_center",
                                      "x_centre", "centroid_x", "position_x", NULL};
static const char *const y_names[] = {"y",        "yc",         "cy",         "y_center",
                                      "y_centre", "centroid_y", "position_y", NULL};
static const char *const diameter_names[] = {"diameter", "d", "equivalent_diameter", NULL};
static const char *const radius_names[] = {"radius", "r", NULL};
static const char *const frame_names[] = {"frame", "frame_number", "slice", NULL};
static const char *const track_names[] = {"track",     "track_id", "particle", "bubble",
                                          "bubble_id", "id",       NULL};

enum { X1, Y1, X2, Y2, MOST_LENGTHS };
enum { CENTRE_X, CENTRE_Y, SIZE };

typedef struct layout {
    const cf_column *lengths[MOST_LENGTHS]; /* by one of the two lists above */
    double to_mm[MOST_LENGTHS];
    size_t length_count;
    bool is_radius, is_box;
    const cf_column *frame;
} layout;

/* ---- Columns. ---- */

static const cf_column *first_named(const cf_video *video, const char *const *names,
                                    const char *suffix)
{
    const cf_column *column = NULL;
    for (; *names && !column; names++)
        column =
            cf_table_match(video->table, cf_arena_printf(video->arena, "%s%s", *names, suffix));
    return column;
}

/* A tracker may give a length both in pixels and converted. A scale of 1 mm or more is no pixel's
 * size, so it is meant for the converted one. */
static const cf_column *length_named(const cf_video *video, const char *const *names)
{
    const cf_column *plain = first_named(video, names, "");
    const cf_column *pixels = first_named(video, names, "_px");
    if (!plain || !pixels)
        return plain ? plain : pixels;
    bool in_pixels = video->scale < 1 && !*plain->unit;
    if (!*plain->unit)
        cf_warning_add(&video->result->warnings, "columns-guessed",
                       "the data has lengths both with and without _px; --scale was applied to "
                       "those %s it. --centre and --diameter choose others",
                       in_pixels ? "with" : "without");
    return in_pixels ? pixels : plain;
}

static cf_status find_tracker_columns(const cf_video *video, layout *columns, cf_error *error)
{
    const cf_job *job = video->job;
    const cf_column **centre;
    const cf_column *diameter;
    const cf_column *radius;
    size_t count;
    CF_TRY(cf_listed_columns(job, "centre", true, &centre, &count, error));
    CF_TRY(cf_named_column(job, "diameter", true, &diameter, error));
    CF_TRY(cf_named_column(job, "radius", true, &radius, error));
    if (count != 0 && count != 2)
        return cf_refuse(error, "--centre", "write it as --centre x,y", "it takes two columns");
    if (diameter && radius)
        return cf_refuse(error, NULL, "give one of them", "--diameter and --radius disagree");
    if (!diameter && !radius)
        diameter = length_named(video, diameter_names);
    if (!diameter && !radius)
        radius = length_named(video, radius_names);
    columns->lengths[CENTRE_X] = count ? centre[0] : length_named(video, x_names);
    columns->lengths[CENTRE_Y] = count ? centre[1] : length_named(video, y_names);
    columns->lengths[SIZE] = diameter ? diameter : radius;
    columns->is_radius = !diameter;
    columns->length_count = SIZE + 1;
    bool has_centre = columns->lengths[CENTRE_X] && columns->lengths[CENTRE_Y];
    if (has_centre && columns->lengths[SIZE])
        return CF_OK;
    return cf_refuse(
        error, NULL,
        "marks need x1, y1, x2, y2 and frame; tracks need x, y, frame, and diameter or "
        "radius. Name yours with --rename '#1=x1', or with --centre and --diameter",
        has_centre ? "the data has centres, but no diameter or radius"
                   : "the data has neither the ends nor the centres of bubbles");
}

static bool names_tracker_columns(const cf_args *args)
{
    return cf_args_has(args, "centre") || cf_args_has(args, "diameter") ||
           cf_args_has(args, "radius");
}

static cf_status find_lengths(const cf_video *video, layout *columns, cf_error *error)
{
    static const char *const ends[MOST_LENGTHS] = {"x1", "y1", "x2", "y2"};
    const cf_args *args = video->job->args;
    bool tracker = names_tracker_columns(args);
    size_t found = 0;
    for (size_t i = 0; i < MOST_LENGTHS; i++)
        found += cf_table_match(video->table, ends[i]) != NULL;
    if (!cf_args_has(args, "marks") && (tracker || found < 2))
        return find_tracker_columns(video, columns, error);
    if (tracker)
        return cf_refuse(error, "--marks", "leave it out for a tracker's centres",
                         "it applies to the columns x1, y1, x2 and y2");
    columns->length_count = MOST_LENGTHS;
    for (size_t i = 0; i < MOST_LENGTHS; i++)
        CF_TRY(cf_table_need(video->table, ends[i], &columns->lengths[i], error));
    return CF_OK;
}

static bool is_in_pixels(const cf_column *column)
{
    return !*column->unit || strcasecmp(column->unit, "px") == 0 ||
           strncasecmp(column->unit, "pix", 3) == 0;
}

static cf_status find_scales(const cf_video *video, layout *columns, cf_error *error)
{
    cf_units *units = cf_units_new(video->arena);
    CF_TRY(cf_arena_check(video->arena, error));
    bool scale_used = false;
    for (size_t i = 0; i < columns->length_count; i++) {
        const cf_column *column = columns->lengths[i];
        CF_TRY(cf_table_need_numbers(video->table, column->name, &column, error));
        cf_conversion to_mm = {video->scale, 0};
        if (!is_in_pixels(column))
            CF_TRY(cf_units_conversion(units, column->name, column->unit, "mm", &to_mm, error));
        else if (isnan(video->scale))
            return cf_refuse(error, NULL,
                             "give the size of a pixel in mm with --scale; it is 1 for values that "
                             "are in mm, and 1000 for metres",
                             "'%s' has no unit of length", column->name);
        scale_used = scale_used || is_in_pixels(column);
        columns->to_mm[i] = to_mm.scale;
    }
    if (!scale_used && !isnan(video->scale))
        cf_warning_add(&video->result->warnings, "option-unused",
                       "--scale was not applied, since the columns state their units of length");
    return CF_OK;
}

static cf_status find_labels(cf_video *video, layout *columns, cf_error *error)
{
    const cf_table *table = video->table;
    const cf_args *args = video->job->args;
    const cf_column *frame = columns->frame ? columns->frame : first_named(video, frame_names, "");
    CF_TRY(cf_table_need_numbers(table, frame ? frame->name : "frame", &columns->frame, error));
    if (!cf_args_has(args, "start-frame") && cf_table_match(table, "start_frame"))
        CF_TRY(cf_table_need_numbers(table, "start_frame", &video->start, error));

    if (!video->run)
        video->run = cf_table_match(table, "run");
    if (!video->run && table->source_count > 1)
        video->run = cf_table_match(table, "source");

    const char *track = cf_args_text(args, "track");
    if (track)
        return strcmp(track, "none") == 0 ? CF_OK
                                          : cf_table_need(table, track, &video->track, error);
    video->track = first_named(video, track_names, "");
    return CF_OK;
}

/* ---- Marks. ---- */

/* Subtracting before scaling keeps equal sizes in pixels equal, wherever they lie. */
static double side(const layout *columns, size_t row, size_t from, size_t to)
{
    double ratio = columns->to_mm[to] / columns->to_mm[from];
    return fabs(columns->lengths[to]->values[row] * ratio - columns->lengths[from]->values[row]) *
           columns->to_mm[from];
}

static cf_mark measure_row(const layout *columns, size_t row)
{
    double mm[MOST_LENGTHS] = {0};
    for (size_t i = 0; i < columns->length_count; i++)
        mm[i] = columns->lengths[i]->values[row] * columns->to_mm[i];
    cf_mark mark = {.frame = columns->frame->values[row], .row = row};
    if (columns->length_count < MOST_LENGTHS) {
        mark.x = mm[CENTRE_X];
        mark.y = mm[CENTRE_Y];
        mark.diameter = columns->is_radius ? 2 * mm[SIZE] : mm[SIZE];
        return mark;
    }
    double width = side(columns, row, X1, X2);
    double height = side(columns, row, Y1, Y2);
    mark.x = (mm[X1] + mm[X2]) / 2;
    mark.y = (mm[Y1] + mm[Y2]) / 2;
    mark.diameter = columns->is_box ? (width + height) / 2 : hypot(width, height);
    return mark;
}

static cf_status check_mark(const cf_video *video, const layout *columns, const cf_mark *mark,
                            cf_error *error)
{
    const char *advice = "correct the row, or leave it out with --where";
    const cf_column *size = columns->lengths[SIZE];
    if (mark->diameter < 0)
        return cf_refuse(error, cf_table_place(video->table, mark->row).text, advice,
                         "%s is %s, and a bubble cannot have a negative size", size->name,
                         cf_exact(size->values[mark->row]).text);
    if (mark->frame != floor(mark->frame) || !(fabs(mark->frame) < 1e15))
        return cf_refuse(error, cf_table_place(video->table, mark->row).text,
                         "frames are counted in whole numbers; --fps turns them into times",
                         "%s is not a frame number", cf_exact(mark->frame).text);
    double reach = CF_SITES_REACH * fmin(video->site_size, 1);
    if (!(fabs(mark->x) < reach && fabs(mark->y) < reach && mark->diameter < CF_SITES_REACH))
        return cf_refuse(error, cf_table_place(video->table, mark->row).text,
                         "check the row, --scale and --site-size",
                         "a bubble at (%s, %s) mm is too far out to tell sites of %s mm apart",
                         cf_rounded(mark->x, 4).text, cf_rounded(mark->y, 4).text,
                         cf_exact(video->site_size).text);
    return CF_OK;
}

static cf_status usable_rows(const cf_video *video, const layout *columns, size_t **rows,
                             size_t *count, cf_error *error)
{
    for (size_t i = 0; i < video->kept_count; i++)
        CF_TRY(cf_table_complete_rows(video->table, &video->kept[i], 1, video->arena, rows, count,
                                      NULL, error));
    const cf_column *others[] = {columns->frame, video->run, video->track, video->start};
    const cf_column *needed[MOST_LENGTHS + CF_COUNT(others)];
    size_t needed_count = 0;
    for (size_t i = 0; i < columns->length_count; i++)
        needed[needed_count++] = columns->lengths[i];
    for (size_t i = 0; i < CF_COUNT(others); i++)
        if (others[i])
            needed[needed_count++] = others[i];
    return cf_table_complete_rows(video->table, needed, needed_count, video->arena, rows, count,
                                  &video->result->warnings, error);
}

static cf_status read_marks(cf_video *video, const layout *columns, cf_error *error)
{
    size_t *rows;
    size_t count;
    CF_TRY(usable_rows(video, columns, &rows, &count, error));
    const cf_table *table = video->table;
    const double *runs = video->run ? cf_sort_keys(table, video->run, video->arena) : NULL;
    const double *tracks = video->track ? cf_sort_keys(table, video->track, video->arena) : NULL;
    video->marks = CF_NEW(video->arena, cf_mark, count);
    CF_TRY(cf_arena_check(video->arena, error));

    size_t empty = 0;
    size_t first_empty = 0;
    for (size_t i = 0; i < count; i++) {
        cf_mark mark = measure_row(columns, rows[i]);
        CF_TRY(check_mark(video, columns, &mark, error));
        mark.run = runs ? runs[mark.row] : 0;
        mark.track = tracks ? tracks[mark.row] : 0;
        if (mark.diameter > 0)
            video->marks[video->mark_count++] = mark;
        else if (empty++ == 0)
            first_empty = mark.row;
    }
    if (video->mark_count == 0)
        return cf_refuse(error, NULL, "check which columns hold the marks",
                         "every bubble has a diameter of 0");
    if (empty > 0)
        cf_warning_add(&video->result->warnings, "rows-skipped",
                       "%zu row%s skipped for a diameter of 0; the first is %s", empty,
                       cf_plural(empty), cf_table_place(table, first_empty).text);
    return CF_OK;
}

/* A column such as `id` may only number the rows, and would make a bubble of every mark. */
static void doubt_guessed_track(cf_video *video)
{
    if (!video->track || cf_args_has(video->job->args, "track"))
        return;
    cf_groups tracks;
    cf_error ignored; /* only memory can fail, and that shows in the arena */
    size_t rows = video->table->rows;
    if (cf_column_groups(video->track, NULL, rows, video->arena, &tracks, &ignored) != CF_OK ||
        tracks.count < rows || rows == 1)
        return;
    cf_warning_add(&video->result->warnings, "columns-guessed",
                   "'%s' differs in every row, so it was not taken for tracks; --track %s insists",
                   video->track->name, video->track->name);
    video->track = NULL;
}

static const char *layout_in_words(const cf_video *video, const layout *columns)
{
    cf_text words = {0};
    const cf_column *const *lengths = columns->lengths;
    if (columns->length_count == MOST_LENGTHS)
        cf_text_printf(&words, "%s in x1, y1, x2, y2",
                       columns->is_box ? "bounding boxes" : "ends of diameters");
    else
        cf_text_printf(&words, "centres in %s, %s; %s in %s", lengths[CENTRE_X]->name,
                       lengths[CENTRE_Y]->name, columns->is_radius ? "radii" : "diameters",
                       lengths[SIZE]->name);
    if (video->track)
        cf_text_printf(&words, "; tracks in %s", video->track->name);
    if (video->run)
        cf_text_printf(&words, "; runs in %s", video->run->name);
    return cf_text_finish(&words, video->arena);
}

/* Five or six columns with no header are taken to be x1, y1, x2, y2, frame and run. */
static bool find_by_position(cf_video *video, layout *columns)
{
    const cf_table *table = video->table;
    const cf_column *found[7];
    for (size_t i = 0; i < CF_COUNT(found); i++)
        found[i] = cf_table_find(table, cf_arena_printf(video->arena, "c%zu", i + 1));
    bool applies = !names_tracker_columns(video->job->args) && !found[6];
    for (size_t i = 0; i <= MOST_LENGTHS; i++)
        applies = applies && found[i];
    if (!applies)
        return false;
    memcpy(columns->lengths, found, sizeof columns->lengths);
    columns->length_count = MOST_LENGTHS;
    columns->frame = found[4];
    video->run = found[5];
    cf_warning_add(&video->result->warnings, "columns-guessed",
                   "the data has no header, so its columns were taken for x1, y1, x2, y2, frame%s; "
                   "--rename '#1=x1' and so on names them",
                   video->run ? ", run" : "");
    return true;
}

cf_status cf_video_read(cf_video *video, cf_error *error)
{
    layout columns = {.is_box = cf_args_choice(video->job->args, "marks", 0) == 1};
    if (!find_by_position(video, &columns))
        CF_TRY(find_lengths(video, &columns, error));
    CF_TRY(find_scales(video, &columns, error));
    CF_TRY(find_labels(video, &columns, error));
    doubt_guessed_track(video);
    video->layout = layout_in_words(video, &columns);
    return read_marks(video, &columns, error);
}
