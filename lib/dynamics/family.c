#include "dynamics/family.h"

#include "core/number.h"
#include "dynamics/kernels.h"

#include <math.h>

/* An input may stray this far from a clean pulse, as a share of its largest disturbance. */
static const double STRAY = 0.03;

/* A step that moves by less than this share of its height after some sample has settled by then. */
static const double SETTLED = 0.03;

enum { MOST_NAMED = 12 };

typedef struct finder {
    const cf_study *study;
    cf_family *family;
    double tolerances[CF_MAX_INPUTS];
    bool *present; /* room for each width */
} finder;

static void find_level(finder *find, const cf_records *records)
{
    cf_family *family = find->family;
    for (size_t i = 0; i < records->input_count; i++) {
        const cf_variable *input = &find->study->inputs[i];
        const double first = records->items[0].inputs[i][0];
        double shift = 0;
        for (size_t r = 0; r < records->count; r++)
            shift += (records->items[r].inputs[i][0] - first) / (double)records->count;
        family->level[i] =
            find->study->before_given ? find->study->plant.operating_inputs[i] : first + shift;
        find->tolerances[i] =
            STRAY * fmax(input->max - family->level[i], family->level[i] - input->min);
    }
}

/* One input's part in a record. */
typedef struct disturbance {
    size_t onset;
    size_t width; /* 0 when the input rests; SIZE_MAX when it never comes back */
    double amplitude;
} disturbance;

/* False unless the input rests, or leaves its level once for one flat pulse. */
static bool find_disturbance(const finder *find, const cf_record *record, size_t input,
                             disturbance *found)
{
    const double *values = record->inputs[input];
    const double level = find->family->level[input];
    const double tolerance = find->tolerances[input];
    size_t at = 0;
    while (at < record->length && fabs(values[at] - level) <= tolerance)
        at++;
    *found = (disturbance){.onset = at};
    double shift = 0;
    for (; at < record->length && fabs(values[at] - level) > tolerance; at++, found->width++) {
        if (fabs(values[at] - values[found->onset]) > 2 * tolerance)
            return false;
        shift += values[at] - values[found->onset];
    }
    if (found->width > 0)
        found->amplitude = values[found->onset] + shift / (double)found->width - level;
    if (found->width > 0 && at == record->length)
        found->width = SIZE_MAX;
    while (at < record->length && fabs(values[at] - level) <= tolerance)
        at++;
    return at == record->length && (found->onset > 0 || find->study->before_given);
}

/* Lists the record once for each disturbed input, as the pulsed one. */
static bool add_pulses(const finder *find, const cf_record *record)
{
    cf_family *family = find->family;
    disturbance found[2];
    size_t inputs[2];
    size_t count = 0;
    for (size_t i = 0; i < find->study->plant.input_count; i++) {
        disturbance next;
        if (!find_disturbance(find, record, i, &next) || (next.width > 0 && count == 2))
            return false;
        if (next.width > 0) {
            found[count] = next;
            inputs[count++] = i;
        }
    }
    if (count == 0 || found[0].onset != found[count - 1].onset)
        return false;
    const size_t before = family->count;
    for (size_t k = 0; k < count; k++) {
        const size_t other = count - 1 - k;
        if (count == 1 || found[other].width >= found[k].width)
            family->pulses[family->count++] =
                (cf_pulse){.record = record,
                           .onset = found[k].onset,
                           .pulsed = inputs[k],
                           .stepped = inputs[other],
                           .width = found[k].width,
                           .amplitude = found[k].amplitude,
                           .step = count == 2 ? found[other].amplitude : 0,
                           /* Until the memory is known, this holds the other input's width. */
                           .series = count == 2 ? found[other].width : SIZE_MAX};
    }
    return family->count > before;
}

static bool has_settled(const cf_pulse *step, size_t after, size_t length)
{
    const double *output = step->record->output + step->onset;
    const cf_summary whole = cf_summary_of(step->record->output, step->onset + length);
    const cf_summary tail = cf_summary_of(output + after - 1, length - after + 1);
    return fabs(tail.mean - output[after - 1]) <= SETTLED * (whole.max - whole.min);
}

/* As long as the shortest record; or less, where the pulses stop once the plant has settled. */
static size_t natural_memory(const cf_family *family, size_t shortest)
{
    size_t widest = 0;
    for (size_t k = 0; k < family->count; k++)
        if (family->pulses[k].width < shortest && family->pulses[k].width > widest)
            widest = family->pulses[k].width;
    bool settled = widest > 0 && widest + 1 < shortest;
    for (size_t k = 0; k < family->count && settled && widest + 2 < shortest; k++)
        if (family->pulses[k].width >= shortest && family->pulses[k].step == 0)
            settled = has_settled(&family->pulses[k], widest + 1, shortest);
    return settled ? widest + 1 : shortest;
}

static void choose_memory(const finder *find, size_t memory)
{
    cf_family *family = find->family;
    const cf_pulse *shortest = &family->pulses[0];
    for (size_t k = 1; k < family->count; k++)
        if (family->pulses[k].record->length - family->pulses[k].onset <
            shortest->record->length - shortest->onset)
            shortest = &family->pulses[k];
    const size_t length = shortest->record->length - shortest->onset;
    family->memory = memory > 0 ? memory : natural_memory(family, length);
    if (family->memory > length)
        family->obstacle = cf_arena_printf(
            find->study->arena, "%s ends %zu samples after its pulse begins, short of --memory %zu",
            shortest->record->label, length, memory);
    else if (family->memory > CF_MAX_LAGS)
        family->obstacle = cf_arena_printf(
            find->study->arena, "a memory of %zu samples is more than the %d that pulses allow",
            family->memory, CF_MAX_LAGS);
}

static bool is_measured(const cf_pulse *pulse, size_t memory)
{
    return cf_summary_of(pulse->record->output + pulse->onset, memory).count == memory;
}

static bool same_series(const finder *find, const cf_pulse *a, const cf_pulse *b)
{
    return a->pulsed == b->pulsed && a->stepped == b->stepped &&
           fabs(a->amplitude - b->amplitude) <= find->tolerances[a->pulsed] &&
           fabs(a->step - b->step) <= find->tolerances[a->stepped];
}

/* Keeps the pulses that are measured throughout and whose partner is a step, and sorts them into
 * series. A linear kernel needs only the steps of single inputs. */
static void sort_into_series(const finder *find, size_t degree)
{
    cf_family *family = find->family;
    size_t kept = 0;
    for (size_t k = 0; k < family->count; k++) {
        cf_pulse pulse = family->pulses[k];
        pulse.width = pulse.width < family->memory ? pulse.width : family->memory;
        if (pulse.series < family->memory || !is_measured(&pulse, family->memory) ||
            (degree == 1 && (pulse.step != 0 || pulse.width < family->memory)))
            continue;
        pulse.series = kept;
        for (size_t first = 0; first < kept && pulse.series == kept; first++)
            if (family->pulses[first].series == first &&
                same_series(find, &family->pulses[first], &pulse))
                pulse.series = first;
        family->pulses[kept++] = pulse;
    }
    family->count = kept;
}

/* Marks the widths that a series has, from `narrowest` on, and counts those that it lacks. */
static size_t count_missing(const finder *find, size_t series, size_t narrowest)
{
    const cf_family *family = find->family;
    size_t missing = family->memory + 1 - narrowest;
    for (size_t width = 1; width <= family->memory; width++)
        find->present[width] = width < narrowest;
    for (size_t k = 0; k < family->count; k++)
        if (family->pulses[k].series == series && !find->present[family->pulses[k].width]) {
            find->present[family->pulses[k].width] = true;
            missing--;
        }
    return missing;
}

static const char *signed_change(const finder *find, size_t input, double amplitude)
{
    const cf_variable *variable = &find->study->inputs[input];
    cf_arena *arena = find->study->arena;
    return cf_arena_printf(arena, "%s %s%s", variable->name, amplitude > 0 ? "+" : "",
                           cf_quantity(arena, amplitude, 4, variable->unit));
}

/* Names the runs of a series that `present` lacks: "D +0.04: the pulses of width 3, 7-9". */
static void name_missing(const finder *find, const cf_pulse *series, cf_text *text)
{
    const size_t memory = find->family->memory;
    cf_text_printf(text, "%s%s", text->length ? "; " : "",
                   signed_change(find, series->pulsed, series->amplitude));
    if (series->step != 0)
        cf_text_printf(text, " with a step of %s",
                       signed_change(find, series->stepped, series->step));
    size_t named = 0;
    for (size_t width = 1, last = 0; width < memory; width = last + 1) {
        last = width;
        if (find->present[width])
            continue;
        while (last + 1 < memory && !find->present[last + 1])
            last++;
        if (named++ == MOST_NAMED) {
            cf_text_add(text, " and more");
            break;
        }
        cf_text_printf(text, "%s%zu", named > 1 ? ", " : ": the pulse of width ", width);
        if (last > width)
            cf_text_printf(text, " to %zu", last);
    }
    if (!find->present[memory])
        cf_text_add(text, named ? ", and the step" : ": the step");
}

typedef struct review {
    size_t narrowest;
    cf_text missing;
    cf_text wanted;
} review;

/* Uses the complete series of one input, or pair. Returns their number, and points `last` to one.
 */
static size_t use_complete(const finder *find, const cf_pulse *kind, const review *notes,
                           const cf_pulse **last)
{
    cf_family *family = find->family;
    size_t complete = 0;
    for (size_t first = 0; first < family->count; first++) {
        const cf_pulse *series = &family->pulses[first];
        if (series->series != first || series->pulsed != kind->pulsed ||
            series->stepped != kind->stepped || count_missing(find, first, notes->narrowest) > 0)
            continue;
        for (size_t k = first; k < family->count; k++)
            family->pulses[k].used |= family->pulses[k].series == first;
        *last = series;
        complete++;
    }
    return complete;
}

/* Sees that an input, or a pair, has `needed` series, and names what is missing. `kind` has the
 * amplitudes to ask for where there is no series at all. */
static void review_kind(const finder *find, cf_pulse kind, size_t needed, review *notes)
{
    const cf_family *family = find->family;
    const cf_pulse *last = NULL;
    size_t have = use_complete(find, &kind, notes, &last);
    const bool enough = have >= needed;
    for (size_t pass = 0; pass < 2; pass++)
        for (size_t first = 0; first < family->count; first++) {
            const cf_pulse *series = &family->pulses[first];
            if (series->series != first || series->used || series->pulsed != kind.pulsed ||
                series->stepped != kind.stepped)
                continue;
            /* Series that are mostly there come first; a stray run is asked after only in need. */
            const bool mostly_there =
                2 * count_missing(find, first, notes->narrowest) < family->memory;
            if (pass == 0 ? !mostly_there : mostly_there || have >= needed)
                continue;
            name_missing(find, series, enough ? &notes->wanted : &notes->missing);
            last = series;
            have++;
        }
    for (; have < needed; have++, last = &kind) {
        kind.amplitude = last ? -last->amplitude : kind.amplitude;
        count_missing(find, SIZE_MAX, notes->narrowest);
        name_missing(find, &kind, &notes->missing);
    }
}

static void review_family(const finder *find, size_t degree)
{
    const cf_study *study = find->study;
    review notes = {.narrowest = degree == 1 ? find->family->memory : 1};
    for (size_t a = 0; a < study->plant.input_count; a++)
        for (size_t b = 0; b < study->plant.input_count; b++) {
            const cf_pulse kind = {.pulsed = a,
                                   .stepped = b,
                                   .amplitude = find->tolerances[a] / STRAY,
                                   .step = a == b ? 0 : find->tolerances[b] / STRAY};
            if (study->moves[a] && study->moves[b] && (a == b || degree > 1))
                review_kind(find, kind, a == b ? degree : 1, &notes);
        }
    find->family->missing = cf_text_finish(&notes.missing, study->arena);
    find->family->wanted = cf_text_finish(&notes.wanted, study->arena);
}

cf_status cf_family_find(const cf_study *study, const cf_records *records, size_t degree,
                         size_t memory, cf_family *family, cf_error *error)
{
    *family = (cf_family){
        .pulses = CF_NEW(study->arena, cf_pulse, 2 * records->count), .missing = "", .wanted = ""};
    finder find = {.study = study, .family = family};
    find.present = CF_NEW(study->arena, bool, CF_MAX_LAGS + 1);
    CF_TRY(cf_arena_check(study->arena, error));
    find_level(&find, records);
    for (size_t r = 0; r < records->count; r++)
        family->others += !add_pulses(&find, &records->items[r]);
    if (family->count == 0) {
        family->obstacle = "no record is a single step or pulse from a steady first row that all "
                           "the records share";
        return CF_OK;
    }
    choose_memory(&find, memory);
    if (family->obstacle)
        return cf_arena_check(study->arena, error);
    sort_into_series(&find, degree);
    review_family(&find, degree);
    return cf_arena_check(study->arena, error);
}
