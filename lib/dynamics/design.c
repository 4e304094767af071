#include "dynamics/design.h"

#include <math.h>
#include <string.h>

enum { BLOCK = CF_DESIGN_BLOCK, STATES = CF_MAX_BASIS + 1, LANES = 8, MAX_LOOP = 8 };

typedef struct scanner {
    const cf_design *design;
    const cf_expansion *model;
    size_t columns; /* without the target */
    size_t lead_in; /* samples after which the filters have forgotten their states */
    const cf_record *record;
    size_t first_sample; /* of the record */
    double before[CF_MAX_INPUTS];
    double *signals;      /* a block of each */
    double *input_states; /* STATES for each input */
    double *term_states;  /* STATES for each term that starts a run of filters */
    double transient_states[STATES];
    double drive[BLOCK];
    double *filtered; /* a block of each state */
    double *full;     /* the columns, for every sample of the block */
    cf_chain *chain;  /* with feedback */
    double *loop_states;
    cf_design_block kept;
} scanner;

/* The end of the run of terms from `first` on that hold the same product. */
static size_t end_of_product(const cf_expansion *model, size_t first)
{
    const cf_term *term = &model->terms[first];
    size_t end = first + 1;
    while (end < model->term_count && model->terms[end].degree == term->degree &&
           memcmp(model->terms[end].signals, term->signals, term->degree * sizeof(size_t)) == 0)
        end++;
    return end;
}

static void multiply(const scanner *scan, const cf_term *term, size_t length,
                     double *restrict product)
{
    const double *first = scan->signals + term->signals[0] * BLOCK;
    const double *second = scan->signals + term->signals[1] * BLOCK;
    const double *third = scan->signals + term->signals[2] * BLOCK;
    if (term->degree == 0) {
        for (size_t t = 0; t < length; t++)
            product[t] = 1;
    } else if (term->degree == 1) {
        memcpy(product, first, length * sizeof *product);
    } else if (term->degree == 2) {
#pragma omp simd
        for (size_t t = 0; t < length; t++)
            product[t] = first[t] * second[t];
    } else {
#pragma omp simd
        for (size_t t = 0; t < length; t++)
            product[t] = first[t] * second[t] * third[t];
    }
}

static void fill_feedback(scanner *scan, size_t start, size_t length)
{
    const cf_expansion *model = scan->model;
    double *signal = scan->signals + cf_feedback_signal(model) * BLOCK;
    for (size_t t = 0; scan->design->unlimited && t < length; t++) {
        const double output = scan->design->unlimited[scan->first_sample + start + t];
        signal[t] = cf_scaled(model->output, cf_clamped(model->feedback, output));
    }
}

/* Puts every filter at the steady state that the record starts from. */
static void start_record(scanner *scan)
{
    const cf_expansion *model = scan->model;
    for (size_t i = 0; i < model->input_count; i++) {
        const double *before = scan->design->before;
        scan->before[i] = before ? before[i] : scan->record->inputs[i][0];
        double *signals = scan->signals + cf_signal_of(model, i, 0) * BLOCK;
        double *states = scan->input_states + i * STATES;
        signals[0] = cf_scaled(model->inputs[i], scan->before[i]);
        cf_basis_settle(&model->basis, signals[0], states);
        for (size_t k = 0; k < model->basis.size; k++)
            signals[(k + 1) * BLOCK] = states[k];
    }
    fill_feedback(scan, 0, 1);
    double unit[STATES];
    cf_basis_settle(&model->basis, 1, unit);
    for (size_t first = 0; first < model->term_count; first = end_of_product(model, first)) {
        double product = 0;
        multiply(scan, &model->terms[first], 1, &product);
        for (size_t k = 0; k < model->basis.size; k++)
            scan->term_states[first * STATES + k] = product * unit[k];
    }
    memset(scan->transient_states, 0, sizeof scan->transient_states);
}

static void fill_signals(scanner *scan, size_t start, size_t length)
{
    const cf_expansion *model = scan->model;
    for (size_t i = 0; i < model->input_count; i++) {
        double *signals = scan->signals + cf_signal_of(model, i, 0) * BLOCK;
        const size_t delay = model->delays[i];
        for (size_t t = 0; t < length; t++) {
            const size_t now = start + t;
            const double input =
                now < delay ? scan->before[i] : scan->record->inputs[i][now - delay];
            signals[t] = scan->drive[t] = cf_scaled(model->inputs[i], input);
        }
        cf_basis_filter(&model->basis, model->basis.size, scan->input_states + i * STATES,
                        scan->drive, length, signals + BLOCK, BLOCK);
    }
    fill_feedback(scan, start, length);
}

/* The free responses are the responses to an impulse just before sample `from`. */
static void fill_transients(scanner *scan, size_t start, size_t length)
{
    const cf_design *design = scan->design;
    const size_t count = design->transient_count;
    if (count == 0)
        return;
    memset(scan->full, 0, count * BLOCK * sizeof(double));
    if (design->from >= start + length)
        return;
    const size_t skipped = design->from > start ? design->from - start : 0;
    if (design->from >= start) {
        double impulse = 1;
        cf_basis_filter(&scan->model->basis, count, scan->transient_states, &impulse, 1,
                        scan->filtered, BLOCK);
    }
    bool alive = false;
    for (size_t k = 0; k < count; k++)
        alive |= scan->transient_states[k] != 0;
    if (!alive)
        return;
    memset(scan->drive, 0, sizeof scan->drive);
    cf_basis_filter(&scan->model->basis, count, scan->transient_states, scan->drive,
                    length - skipped, scan->filtered, BLOCK);
    for (size_t k = 0; k < count; k++)
        memcpy(scan->full + k * BLOCK + skipped, scan->filtered + k * BLOCK,
               (length - skipped) * sizeof(double));
}

static void fill_terms(scanner *scan, size_t length)
{
    const cf_expansion *model = scan->model;
    double *columns = scan->full + scan->design->transient_count * BLOCK;
    for (size_t first = 0, end = 0; first < model->term_count; first = end) {
        end = end_of_product(model, first);
        const size_t deepest = model->terms[end - 1].filter;
        if (model->terms[first].filter == 0)
            multiply(scan, &model->terms[first], length, columns + first * BLOCK);
        if (deepest == 0)
            continue;
        multiply(scan, &model->terms[first], length, scan->drive);
        cf_basis_filter(&model->basis, deepest, scan->term_states + first * STATES, scan->drive,
                        length, scan->filtered, BLOCK);
        for (size_t j = first; j < end; j++)
            if (model->terms[j].filter > 0)
                memcpy(columns + j * BLOCK, scan->filtered + (model->terms[j].filter - 1) * BLOCK,
                       length * sizeof(double));
    }
}

/* A change d of the output goes round the loop: w+ = A'w + slopes d, and d = column + b'w. */
static void settle_loop(const scanner *scan, const double *slopes, const double *columns,
                        double states[MAX_LOOP][LANES])
{
    const cf_chain *chain = scan->chain;
    const size_t count = scan->design->slope_count;
    double per_change[MAX_LOOP] = {0};
    double loop_gain = 0;
    for (size_t k = 0; k < count; k++) {
        for (size_t j = 0; j < count; j++)
            per_change[k] += chain->rest[j * chain->size + k] * slopes[j];
        loop_gain += chain->b[k] * per_change[k];
    }
    for (size_t k = 0; k < count; k++)
        for (size_t lane = 0; lane < LANES; lane++)
            states[k][lane] = per_change[k] * columns[lane * BLOCK] / fmax(1 - loop_gain, 0.01);
}

/* Unrolled, so that `sums` can stay in registers. */
static inline void add_lanes(double *restrict sums, double weight, const double *restrict values)
{
#pragma GCC unroll 8
    for (size_t lane = 0; lane < LANES; lane++)
        sums[lane] += weight * values[lane];
}

static void close_loop(const scanner *scan, const double *slopes, size_t length, double *columns,
                       double states[MAX_LOOP][LANES])
{
    const cf_chain *chain = scan->chain;
    const size_t count = scan->design->slope_count;
    for (size_t t = 0; t < length; t++, slopes += count) {
        double change[LANES];
        double next[MAX_LOOP][LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            change[lane] = columns[lane * BLOCK + t];
        for (size_t k = 0; k < count; k++)
            add_lanes(change, chain->b[k], states[k]);
        for (size_t k = 0; k < count; k++) {
            double sums[LANES] = {0};
            add_lanes(sums, slopes[k], change);
            for (size_t j = k > 0 ? k - 1 : 0; j < count; j++)
                add_lanes(sums, chain->a[j * chain->size + k], states[j]);
            memcpy(next[k], sums, sizeof sums);
        }
        memcpy(states, next, count * sizeof next[0]);
        for (size_t lane = 0; lane < LANES; lane++)
            columns[lane * BLOCK + t] = change[lane];
    }
}

static void close_loops(scanner *scan, size_t start, size_t length)
{
    const cf_design *design = scan->design;
    const double *slopes = design->slopes + (scan->first_sample + start) * design->slope_count;
    for (size_t first = 0; first < scan->columns; first += LANES) {
        double(*states)[LANES] = (double(*)[LANES])(scan->loop_states + first * MAX_LOOP);
        double *columns = scan->full + first * BLOCK;
        if (start == 0)
            settle_loop(scan, slopes, columns, states);
        /* A transient starts at the first sample; it has no past to settle in. */
        for (size_t lane = 0; start == 0 && first + lane < design->transient_count && lane < LANES;
             lane++)
            for (size_t k = 0; k < MAX_LOOP; k++)
                states[k][lane] = 0;
        close_loop(scan, slopes, length, columns, states);
    }
}

static void fill_target(scanner *scan, size_t start, size_t length)
{
    const cf_design *design = scan->design;
    const cf_expansion *model = scan->model;
    double *target = scan->full + scan->columns * BLOCK;
    for (size_t t = 0; t < length; t++)
        target[t] = cf_scaled(model->output, scan->record->output[start + t]);
    if (!design->slopes)
        return;
    for (size_t t = 0; t < length; t++)
        target[t] -= cf_scaled(model->output, design->unlimited[scan->first_sample + start + t]);
    for (size_t k = 0; k < design->transient_count; k++)
        cf_add_scaled(target, design->transients[scan->kept.record * CF_MAX_BASIS + k],
                      scan->full + k * BLOCK, length);
    for (size_t j = 0; j < model->term_count; j++)
        cf_add_scaled(target, model->terms[j].coefficient,
                      scan->full + (design->transient_count + j) * BLOCK, length);
}

static bool is_wanted(const scanner *scan, size_t position)
{
    const cf_design *design = scan->design;
    const size_t sample = scan->first_sample + position;
    /* Multiples of the golden ratio spread evenly, and never lock on to a periodic input. */
    const uint64_t phase = sample * UINT64_C(0x9e3779b97f4a7c15);
    return phase <= UINT64_MAX / design->thinning.rows &&
           sample / CF_STRETCH % design->thinning.stretches == 0 && position >= design->from &&
           isfinite(scan->record->output[position]) &&
           !(design->ignored && design->ignored[sample]);
}

/* Moves wanted rows, from row `next` of the full block on, into the kept block until that is full.
 * Returns the row that it stopped at. */
static size_t keep_rows(scanner *scan, size_t start, size_t next, size_t length)
{
    cf_design_block *kept = &scan->kept;
    size_t rows[BLOCK];
    size_t count = 0;
    for (; next < length && kept->rows + count < BLOCK; next++) {
        if (!is_wanted(scan, start + next))
            continue;
        kept->samples[kept->rows + count] = scan->first_sample + start + next;
        rows[count++] = next;
    }
    const bool unbroken = count > 0 && rows[count - 1] - rows[0] == count - 1;
    for (size_t column = 0; column <= scan->columns; column++) {
        const double *from = scan->full + column * BLOCK;
        double *to = kept->matrix + column * BLOCK + kept->rows;
        if (unbroken)
            memcpy(to, from + rows[0], count * sizeof *to);
        for (size_t k = 0; k < count && !unbroken; k++)
            to[k] = from[rows[k]];
    }
    kept->rows += count;
    return next;
}

/* Filters forget, so a block far ahead of the next wanted stretch need not be run through them. */
static bool can_skip(const scanner *scan, size_t start)
{
    const size_t period = CF_STRETCH * scan->design->thinning.stretches;
    const size_t phase = (scan->first_sample + start) % period;
    return start > scan->lead_in && phase >= CF_STRETCH && phase + BLOCK + scan->lead_in <= period;
}

static void scan_record(scanner *scan, void (*visit)(void *, cf_design_block *), void *context)
{
    start_record(scan);
    scan->kept.ends_record = false;
    scan->kept.rows = 0;
    for (size_t start = 0; start < scan->record->length; start += BLOCK) {
        const size_t left = scan->record->length - start;
        const size_t length = left < BLOCK ? left : BLOCK;
        if (can_skip(scan, start)) {
            memset(scan->transient_states, 0, sizeof scan->transient_states);
            continue;
        }
        fill_signals(scan, start, length);
        fill_transients(scan, start, length);
        fill_terms(scan, length);
        if (scan->design->slopes)
            close_loops(scan, start, length);
        fill_target(scan, start, length);
        for (size_t next = 0; next < length;) {
            next = keep_rows(scan, start, next, length);
            if (scan->kept.rows == BLOCK) {
                visit(context, &scan->kept);
                scan->kept.rows = 0;
            }
        }
    }
    scan->kept.ends_record = true;
    visit(context, &scan->kept);
}

cf_status cf_design_scan(const cf_design *design, void (*visit)(void *context, cf_design_block *),
                         void *context, cf_error *error)
{
    const cf_expansion *model = design->model;
    cf_arena arena = {0};
    scanner scan = {.design = design, .model = model, .lead_in = 3 * cf_expansion_memory(model)};
    scan.columns = design->transient_count + model->term_count;
    scan.signals = CF_NEW(&arena, double, (cf_feedback_signal(model) + 1) * BLOCK);
    scan.input_states = CF_NEW(&arena, double, model->input_count *STATES);
    scan.term_states = CF_NEW(&arena, double, model->term_count *STATES);
    scan.filtered = CF_NEW(&arena, double, (model->basis.size + 1) * BLOCK);
    scan.full = CF_NEW(&arena, double, (scan.columns + LANES) * BLOCK);
    scan.kept.matrix = CF_NEW(&arena, double, (scan.columns + 1) * BLOCK);
    if (design->slopes) {
        scan.chain = CF_NEW(&arena, cf_chain, 1);
        scan.loop_states = CF_NEW(&arena, double, (scan.columns + LANES) * MAX_LOOP);
    }
    const cf_status status = cf_arena_check(&arena, error);
    if (status == CF_OK && design->slopes)
        cf_basis_chain(&model->basis, scan.chain);
    for (size_t r = 0; r < design->records->count && status == CF_OK; r++) {
        scan.record = &design->records->items[r];
        scan.kept.record = r;
        scan_record(&scan, visit, context);
        scan.first_sample += scan.record->length;
    }
    cf_arena_release(&arena);
    return status;
}
