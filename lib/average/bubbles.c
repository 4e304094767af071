/* The options of `bubbles`, and the order of its stages. */
#include "average/bubbles.h"

#include "average/video.h"

#include <math.h>

enum { TABLE_FILE = CF_OPTION_OUTPUT | CF_OPTION_TABLE };

static const cf_option options[] = {
    {"scale", "MM_PER_PIXEL", 0, "needed for lengths that are in pixels or have no unit"},
    {"fps", "F", 0, "frames per second"},
    {"start-frame", "N", 0,
     "the frame in which heating starts; by default the column start_frame, or 0"},
    {"site-size", "MM", 0, "how far a bubble's centre may lie from its site's; default 0.07"},
    {"area", "MM2", 0, "the heated area in view; adds the site density N_a"},
    {"marks", "diameter|box", CF_OPTION_CHOICE,
     "the two points are the ends of a diameter (the default), or corners of a bounding box, whose "
     "mean side is the diameter"},
    {"max-gap", "N", 0, "frames in which a bubble may go unmarked and still be one; default 0"},
    {"centre", "X,Y", 0, "the columns of a tracker's centres; by default found by name"},
    {"diameter", "COLUMN", 0, "a tracker's diameters; by default found by name"},
    {"radius", "COLUMN", 0, "a tracker's radii, in place of diameters"},
    {"track", "COLUMN", 0, "a tracker's bubble numbers, or none; by default found by name"},
    {"keep", "COLUMNS", CF_OPTION_REPEAT,
     "carry these columns along, from the row of each maximum, for a later fit"},
    {"sites", "FILE", TABLE_FILE, "write the sites, with their positions, sizes and frequencies"},
    {"density", "FILE", TABLE_FILE, "write the count of active sites each time that it rises"},
    {"diameters", "FILE", TABLE_FILE, "write every mark, with its diameter and site"},
    {0},
};

static cf_status read_settings(cf_video *video, cf_error *error)
{
    const cf_args *args = video->job->args;
    if (!cf_args_has(args, "fps"))
        return cf_refuse(error, NULL, "give the camera's frames per second, as in --fps 20480",
                         "the frame rate is needed to turn frames into times");
    video->scale = NAN;
    video->area = NAN;
    video->site_size = 0.07;
    CF_TRY(cf_args_positive(args, "scale", &video->scale, error));
    CF_TRY(cf_args_positive(args, "fps", &video->fps, error));
    CF_TRY(cf_args_positive(args, "site-size", &video->site_size, error));
    CF_TRY(cf_args_positive(args, "area", &video->area, error));
    CF_TRY(cf_args_number(args, "start-frame", &video->start_frame, error));
    CF_TRY(cf_args_whole(args, "max-gap", 0, 1000000, &video->max_gap, error));
    return cf_listed_columns(video->job, "keep", false, &video->kept, &video->kept_count, error);
}

static cf_status run_bubbles(const cf_job *job, cf_result *result, cf_error *error)
{
    if (job->table_count != 1)
        return cf_refuse(error, NULL, NULL, "bubbles takes one table");
    cf_video video = {.job = job, .table = job->tables[0], .arena = job->arena, .result = result};
    CF_TRY(read_settings(&video, error));
    CF_TRY(cf_video_read(&video, error));
    CF_TRY(cf_video_find_nucleations(&video, error));
    CF_TRY(cf_video_tabulate(&video, error));
    cf_video_describe(&video);
    return CF_OK;
}

const cf_method cf_bubbles_method = {.name = "bubbles", .options = options, .run = run_bubbles};
