/* From marks to nucleations: sites, maxima, the intervals between them, and active sites. */
#include "average/video.h"

#include <math.h>
#include <stdlib.h>

double cf_mark_time(const cf_video *video, const cf_mark *mark)
{
    double start = video->start ? video->start->values[mark->row] : video->start_frame;
    return 1000 * (mark->frame - start) / video->fps;
}

double cf_nucleation_frequency(const cf_video *video, const cf_nucleation *nucleation)
{
    return nucleation->frames_since > 0 ? video->fps / nucleation->frames_since : NAN;
}

double cf_site_density(const cf_video *video, size_t sites)
{
    return 1e6 * (double)sites / video->area;
}

void cf_nucleation_add(cf_nucleation_sums *sums, const cf_nucleation *nucleation)
{
    sums->count++;
    sums->diameters += nucleation->mark->diameter;
    if (nucleation->frames_since > 0) {
        sums->intervals++;
        sums->frames += nucleation->frames_since;
    }
}

double cf_mean_frequency(const cf_video *video, const cf_nucleation_sums *sums)
{
    return sums->intervals ? video->fps * (double)sums->intervals / sums->frames : NAN;
}

/* ---- Orders. Each is complete, so that nothing depends on the order of the rows. ---- */

/* The marks of one track come together. With no tracks, those of one site do. */
static int by_sequence(const void *a, const void *b)
{
    const cf_mark *first = a;
    const cf_mark *second = b;
    if (first->run != second->run)
        return cf_compare(first->run, second->run);
    if (first->track != second->track)
        return cf_compare(first->track, second->track);
    if (first->site != second->site)
        return first->site < second->site ? -1 : 1;
    if (first->frame != second->frame)
        return cf_compare(first->frame, second->frame);
    if (first->diameter != second->diameter)
        return cf_compare(second->diameter, first->diameter);
    return first->x != second->x ? cf_compare(first->x, second->x)
                                 : cf_compare(first->y, second->y);
}

static int by_time(const void *a, const void *b)
{
    const cf_mark *first = ((const cf_nucleation *)a)->mark;
    const cf_mark *second = ((const cf_nucleation *)b)->mark;
    if (first->run != second->run)
        return cf_compare(first->run, second->run);
    if (first->frame != second->frame)
        return cf_compare(first->frame, second->frame);
    if (first->site != second->site)
        return first->site < second->site ? -1 : 1;
    return cf_compare(first->track, second->track);
}

static bool same_sequence(const cf_mark *a, const cf_mark *b)
{
    return a->run == b->run && a->track == b->track && a->site == b->site;
}

/* Diameters that differ only by rounding are equal. */
static bool is_larger(const cf_mark *a, const cf_mark *b)
{
    return a->diameter > b->diameter * (1 + 1e-11);
}

/* ---- Sites. ---- */

/* A tracked bubble belongs where it first appears, however far it then travels. */
static cf_status assign_sites(cf_video *video, cf_error *error)
{
    cf_mark *marks = video->marks;
    double *x = CF_NEW(video->arena, double, video->mark_count);
    double *y = CF_NEW(video->arena, double, video->mark_count);
    size_t *point_of_mark = CF_NEW(video->arena, size_t, video->mark_count);
    CF_TRY(cf_arena_check(video->arena, error));
    size_t count = 0;
    for (size_t i = 0; i < video->mark_count; i++) {
        if (!video->track || i == 0 || !same_sequence(&marks[i - 1], &marks[i])) {
            x[count] = marks[i].x;
            y[count++] = marks[i].y;
        }
        point_of_mark[i] = count - 1;
    }
    CF_TRY(cf_sites_find(x, y, count, video->site_size, video->job->args->progress, video->arena,
                         &video->sites, error));
    for (size_t i = 0; i < video->mark_count; i++)
        marks[i].site = video->sites.of_point[point_of_mark[i]];
    return CF_OK;
}

/* ---- Maxima. ---- */

static void add_nucleation(cf_video *video, const cf_mark *mark)
{
    video->nucleations[video->nucleation_count++] = (cf_nucleation){.mark = mark};
}

/* The largest mark of each track, and the last of equals. */
static void find_track_maxima(cf_video *video)
{
    const cf_mark *end = video->marks + video->mark_count;
    for (const cf_mark *mark = video->marks; mark < end;) {
        const cf_mark *largest = mark;
        for (; mark < end && same_sequence(mark, largest); mark++)
            largest = is_larger(largest, mark) ? largest : mark;
        add_nucleation(video, largest);
    }
}

static bool follows(const cf_video *video, const cf_mark *earlier, const cf_mark *later)
{
    return same_sequence(earlier, later) &&
           later->frame - earlier->frame <= (double)video->max_gap + 1;
}

/* A mark is a maximum unless the frame before holds a larger one, or the frame after an equal or
 * larger one. Only the largest mark of a frame counts, and it comes first. */
static void find_site_maxima(cf_video *video)
{
    const cf_mark *end = video->marks + video->mark_count;
    const cf_mark *before = NULL;
    for (const cf_mark *mark = video->marks, *after; mark < end; before = mark, mark = after) {
        after = mark + 1;
        while (after < end && same_sequence(mark, after) && after->frame == mark->frame)
            after++;
        bool shrinking = before && follows(video, before, mark) && is_larger(before, mark);
        bool growing = after < end && follows(video, mark, after) && !is_larger(mark, after);
        if (!shrinking && !growing)
            add_nucleation(video, mark);
    }
}

/* Sets each nucleation's interval and count of active sites. They are in order of time. */
static cf_status follow_sites(cf_video *video, cf_error *error)
{
    const cf_mark **latest = CF_NEW(video->arena, const cf_mark *, video->sites.count);
    CF_TRY(cf_arena_check(video->arena, error));
    cf_nucleation *all = video->nucleations;
    size_t active = 0;
    for (size_t i = 0; i < video->nucleation_count; i++) {
        const cf_mark *mark = all[i].mark;
        const cf_mark *previous = latest[mark->site];
        bool repeats = previous && previous->run == mark->run;
        active = (i > 0 && all[i - 1].mark->run == mark->run ? active : 0) + (repeats ? 0 : 1);
        all[i].frames_since = repeats ? mark->frame - previous->frame : NAN;
        all[i].active_sites = active;
        latest[mark->site] = mark;
    }
    for (size_t i = video->nucleation_count; i-- > 1;)
        if (all[i - 1].mark->run == all[i].mark->run &&
            all[i - 1].mark->frame == all[i].mark->frame)
            all[i - 1].active_sites = all[i].active_sites;
    return CF_OK;
}

/* ---- Signs that the marks do not mean what the method assumes. ---- */

static void warn_of_sequences(const cf_video *video)
{
    size_t doubles = 0;
    size_t first_double = 0;
    size_t adjacent = 0;
    size_t broken = 0; /* growth across a few unmarked frames */
    for (const cf_mark *mark = video->marks + 1; mark < video->marks + video->mark_count; mark++) {
        double step = mark->frame - mark[-1].frame;
        if (!same_sequence(mark - 1, mark))
            continue;
        if (step == 0 && doubles++ == 0)
            first_double = mark->row;
        if (step > 0 && follows(video, mark - 1, mark))
            adjacent++;
        else if (step > 1 && step <= 5 && is_larger(mark, mark - 1))
            broken++;
    }
    json_t **warnings = &video->result->warnings;
    if (doubles > 0)
        cf_warning_add(warnings, "duplicate-marks",
                       "%zu mark%s in the same frame as another of the same %s, first at %s; the "
                       "largest was used. %s",
                       doubles, cf_plural(doubles), video->track ? "track" : "site",
                       cf_table_place(video->table, first_double).text,
                       video->track ? "Check that runs are told apart"
                                    : "Check --site-size, and that runs are told apart");
    if (!video->track && adjacent == 0 && broken > video->mark_count / 4)
        cf_warning_add(
            warnings, "frames-missing",
            "no site is marked in successive frames, so each mark counts as a bubble; if "
            "only some frames were marked, bridge the others with --max-gap");
}

/* A column may number the bubbles within each frame, or use its numbers again. */
static void warn_of_jumps(const cf_video *video)
{
    size_t steps = 0;
    size_t jumps = 0;
    for (const cf_mark *mark = video->marks + 1; mark < video->marks + video->mark_count; mark++) {
        const cf_mark *before = mark - 1;
        if (!same_sequence(before, mark))
            continue;
        steps++;
        jumps += hypot(mark->x - before->x, mark->y - before->y) >
                 mark->diameter + before->diameter + video->site_size;
    }
    if (jumps > steps / 20)
        cf_warning_add(&video->result->warnings, "tracks-jump",
                       "in %zu of %zu steps a track moves by more than two diameters. If '%s' does "
                       "not follow single bubbles, use --track none",
                       jumps, steps, video->track->name);
}

static void warn_of_nucleations(const cf_video *video)
{
    size_t early = 0;
    size_t unresolved = 0;
    for (size_t i = 0; i < video->nucleation_count; i++) {
        early += cf_mark_time(video, video->nucleations[i].mark) < 0;
        unresolved += video->nucleations[i].frames_since <= 2;
    }
    json_t **warnings = &video->result->warnings;
    if (early > 0)
        cf_warning_add(warnings, "before-start",
                       "%zu nucleation%s before the start frame, at negative times", early,
                       cf_plural(early));
    if (unresolved > video->nucleation_count / 20)
        cf_warning_add(warnings, "frequency-unresolved",
                       "%zu of %zu maxima come within two frames of the one before. Either the "
                       "camera is too slow, or one bubble was counted twice, which overstates f",
                       unresolved, video->nucleation_count);
}

static void warn_of_sites(const cf_video *video)
{
    size_t crowded = 0;
    for (size_t i = 0; i < video->sites.count; i++)
        crowded += video->sites.items[i].crowded;
    if (crowded > video->sites.count / 10)
        cf_warning_add(&video->result->warnings, "crowded-sites",
                       "%zu of %zu sites lie within %s mm of another, so their number depends on "
                       "--site-size; try other sizes, and see the map in --report",
                       crowded, video->sites.count, cf_rounded(2 * video->site_size, 4).text);
}

cf_status cf_video_find_nucleations(cf_video *video, cf_error *error)
{
    video->nucleations = CF_NEW(video->arena, cf_nucleation, video->mark_count);
    CF_TRY(cf_arena_check(video->arena, error));
    if (video->track) {
        qsort(video->marks, video->mark_count, sizeof(cf_mark), by_sequence);
        CF_TRY(assign_sites(video, error));
        find_track_maxima(video);
    } else {
        CF_TRY(assign_sites(video, error));
        qsort(video->marks, video->mark_count, sizeof(cf_mark), by_sequence);
        find_site_maxima(video);
    }
    qsort(video->nucleations, video->nucleation_count, sizeof(cf_nucleation), by_time);
    CF_TRY(follow_sites(video, error));
    warn_of_sequences(video);
    if (video->track)
        warn_of_jumps(video);
    warn_of_nucleations(video);
    warn_of_sites(video);
    return CF_OK;
}
