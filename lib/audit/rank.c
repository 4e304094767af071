/* Ranking models of one quantity on the rows that they share, and testing whether the order could
 * be chance. */
#include "audit/score.h"
#include "doc/figure.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

static const double significance = 0.05;

typedef struct entrant {
    cf_score *score;
    bool is_partial; /* it has a value on too few rows to share them with the others */
    cf_subset errors;
    double key;
    double *shared; /* its errors on the shared rows */
} entrant;

typedef struct pairing {
    size_t better, worse; /* positions among the ranked entrants */
    double difference;    /* the worse one's mean loss less the better one's */
    double margin;        /* half the width of its 95% interval */
    double wins;          /* the share of rows on which the better one is nearer */
    double p, adjusted_p;
    const char *batches;
} pairing;

typedef struct contest {
    cf_review *audit;
    cf_arena work;
    entrant *entrants;
    size_t count;
    size_t full_count; /* those that are not partial, which come first once ranked */
    size_t *rows;      /* shared by all of those */
    double *weights;
    size_t row_count;
    pairing *pairs; /* the best with each other one first */
    size_t pair_count;
} contest;

/* For each row of the table, how many full entrants have an error there. */
static size_t *count_entrants_by_row(contest *self)
{
    size_t *entrants_on = CF_NEW(&self->work, size_t, self->audit->table->rows);
    size_t most = 0;
    for (size_t k = 0; k < self->count; k++)
        most = self->entrants[k].score->count > most ? self->entrants[k].score->count : most;
    for (size_t k = 0; entrants_on && k < self->count; k++) {
        const cf_score *score = self->entrants[k].score;
        self->entrants[k].is_partial = 2 * score->count <= most;
        if (self->entrants[k].is_partial)
            continue;
        self->full_count++;
        for (size_t i = 0; i < score->count; i++)
            entrants_on[score->rows[i]] += isnan(score->errors[i]) ? 0 : 1;
    }
    return entrants_on;
}

static void score_entrant(contest *self, entrant *one, const size_t *entrants_on, size_t *subset)
{
    const cf_score *score = one->score;
    one->shared = CF_NEW(&self->work, double, score->count);
    size_t count = 0;
    for (size_t i = 0; one->shared && i < score->count; i++) {
        bool is_shared = !one->is_partial && entrants_on[score->rows[i]] == self->full_count;
        subset[i] = is_shared || one->is_partial ? 0 : 1;
        if (is_shared) {
            self->rows[count] = score->rows[i];
            self->weights[count] = score->weights ? score->weights[i] : 1;
            one->shared[count++] = score->errors[i];
            self->row_count = count;
        }
    }
    const cf_subset *errors = cf_score_subsets(score, subset, 1, &self->work);
    if (!errors)
        return;
    cf_rank_basis basis = self->audit->rank_basis;
    one->errors = *errors;
    one->key = basis == CF_RANK_MEAN  ? errors->mean
               : basis == CF_RANK_RMS ? errors->rms
                                      : errors->max;
    one->key = isnan(one->key) ? INFINITY : one->key;
}

static void sort_entrants(contest *self)
{
    for (size_t k = 1; k < self->count; k++) {
        entrant moving = self->entrants[k];
        size_t at = k;
        for (; at > 0; at--) {
            const entrant *before = &self->entrants[at - 1];
            if (before->is_partial == moving.is_partial ? before->key <= moving.key
                                                        : moving.is_partial)
                break;
            self->entrants[at] = *before;
        }
        self->entrants[at] = moving;
    }
}

/* Student's t on the batches' sums of the differences in loss. On a time record this is Diebold
 * and Mariano's test, with the variance from batch means. */
static void test_difference(const contest *self, pairing *pair, const double *differences,
                            cf_arena *work)
{
    cf_batches batches = cf_batches_of(self->audit, self->entrants[0].score, self->rows,
                                       differences, self->row_count, work);
    double *sums = CF_NEW(work, double, batches.count);
    if (work->failed)
        return;
    pair->batches = cf_arena_string(self->audit->arena, batches.words);
    double total = 0;
    for (size_t i = 0; i < self->row_count; i++) {
        total += self->weights[i];
        pair->difference += self->weights[i] * differences[i];
    }
    pair->difference /= total;
    if (batches.count < CF_FEWEST_BATCHES)
        return;
    for (size_t i = 0; i < self->row_count; i++)
        sums[batches.batch[i]] += self->weights[i] * (differences[i] - pair->difference) / total;
    double freedom = (double)batches.count - 1;
    double variance = 0;
    for (size_t batch = 0; batch < batches.count; batch++)
        variance += sums[batch] * sums[batch] * (freedom + 1) / freedom;
    double t = fabs(pair->difference) / sqrt(variance);
    pair->margin = gsl_cdf_tdist_Qinv(0.025, freedom) * sqrt(variance);
    pair->p = isnan(t) ? 1 : t > 1e100 ? 0 : 2 * gsl_cdf_tdist_Q(t, freedom);
}

static pairing compare(contest *self, size_t better, size_t worse)
{
    pairing pair = {better, worse, .margin = NAN, .p = NAN, .adjusted_p = NAN, .batches = ""};
    const entrant *first = &self->entrants[better];
    const entrant *second = &self->entrants[worse];
    bool squared = self->audit->rank_basis == CF_RANK_RMS;
    double scale = fmax(first->errors.rms, second->errors.rms);
    cf_arena work = {0};
    double *differences = CF_NEW(&work, double, self->row_count);
    for (size_t i = 0; differences && i < self->row_count; i++) {
        double near = fabs(first->shared[i]);
        double far = fabs(second->shared[i]);
        if (fabs(far - near) <= 1e-3 * first->score->round_off)
            continue;
        differences[i] = (far - near) / scale * (squared ? (far + near) / scale : 1);
        pair.wins += near < far ? 1 : 0;
    }
    if (differences)
        test_difference(self, &pair, differences, &work);
    pair.wins /= (double)self->row_count;
    pair.difference *= squared ? scale * scale : scale;
    pair.margin *= squared ? scale * scale : scale;
    self->work.failed |= work.failed;
    cf_arena_release(&work);
    return pair;
}

/* Holm's correction, over all pairs because the best model was chosen from the same data. */
static void adjust_for_many_tests(pairing *pairs, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        size_t smaller = 0;
        for (size_t other = 0; other < count; other++)
            smaller += pairs[other].p < pairs[k].p ? 1 : 0;
        double raised = fmin(1, (double)(count - smaller) * pairs[k].p);
        for (size_t other = 0; other < count; other++)
            if (pairs[other].p >= pairs[k].p)
                pairs[other].adjusted_p = fmax(pairs[other].adjusted_p, raised);
    }
}

static bool is_significant(const pairing *pair)
{
    return pair->adjusted_p < significance && pair->difference > 0;
}

static void compare_all(contest *self, json_t **comparisons)
{
    self->pairs = CF_NEW(&self->work, pairing, self->full_count * self->full_count / 2);
    for (size_t better = 0; self->pairs && self->row_count > 0 && better < self->full_count;
         better++)
        for (size_t worse = better + 1; worse < self->full_count; worse++)
            self->pairs[self->pair_count++] = compare(self, better, worse);
    adjust_for_many_tests(self->pairs, self->pair_count);
    for (size_t k = 0; k < self->pair_count; k++) {
        const pairing *pair = &self->pairs[k];
        double ends[] = {pair->difference - pair->margin, pair->difference + pair->margin};
        cf_json_push(
            comparisons,
            json_pack(
                "{so so so ss so so so so sb}", "better",
                cf_json_count((size_t)(self->entrants[pair->better].score - self->audit->scores)),
                "worse",
                cf_json_count((size_t)(self->entrants[pair->worse].score - self->audit->scores)),
                "n", cf_json_count(self->row_count), "loss",
                self->audit->rank_basis == CF_RANK_RMS ? "square" : "magnitude", "difference",
                cf_json_number(pair->difference), "interval",
                isnan(pair->margin) ? json_null() : cf_json_numbers(ends, 2), "wins",
                cf_json_number(pair->wins), "p", cf_json_number(pair->adjusted_p), "significant",
                is_significant(pair)));
    }
}

static const char *basis_words(const contest *self)
{
    static const char *const words[] = {"mean error", "root mean square error", "largest error"};
    return words[self->audit->rank_basis];
}

static const char *p_words(const contest *self, double p)
{
    return p < 0.001 ? "p < 0.001"
                     : cf_arena_printf(self->audit->arena, "p = %s", cf_rounded(p, 2).text);
}

static const char *test_words(const contest *self, size_t place)
{
    if (self->entrants[place].is_partial)
        return "too few rows";
    if (place == 0 || place > self->pair_count || isnan(self->pairs[place - 1].p))
        return place == 0 ? "" : "not tested";
    const pairing *pair = &self->pairs[place - 1];
    const char *outcome = is_significant(pair)              ? "worse"
                          : pair->adjusted_p < significance ? "lower mean"
                                                            : "not clear";
    return cf_arena_printf(self->audit->arena, "%s (%s)", outcome, p_words(self, pair->adjusted_p));
}

static void draw(contest *self, cf_doc *doc)
{
    const cf_score *best = self->entrants[0].score;
    const char **names = CF_NEW(&self->work, const char *, self->full_count);
    double *heights = CF_NEW(&self->work, double, self->full_count);
    if (self->work.failed || self->full_count < 4)
        return;
    bool percent = best->measure == CF_BY_RATIO;
    for (size_t k = 0; k < self->full_count; k++) {
        names[k] = self->entrants[k].score->name;
        heights[k] = self->entrants[k].key * (percent ? 100 : 1);
    }
    cf_figure *figure =
        cf_doc_figure(doc, "ranking", NULL,
                      percent ? cf_doc_label(doc, basis_words(self), "%")
                              : cf_error_header(best, basis_words(self)),
                      (cf_suits_log_axis(heights, self->full_count) ? CF_FIGURE_LOG_Y : 0) |
                          (self->full_count > 6 ? CF_FIGURE_WIDE : 0));
    cf_figure_categories(figure, names, self->full_count);
    if (figure && figure->flags & CF_FIGURE_LOG_Y)
        cf_figure_points(figure, NULL, CF_STYLE_BOLD, NULL, heights, self->full_count);
    else
        cf_figure_bars(figure, NULL, 0, NULL, heights, self->full_count, 0.6);
    cf_figure_caption(figure, "The models' %s, best first.", basis_words(self));
}

static void describe(contest *self)
{
    cf_doc *doc = &self->audit->result->doc;
    const cf_score *best = self->entrants[0].score;
    cf_doc_heading(doc, "Ranking for %s", best->model->output.name);
    CF_DOC_TABLE(doc, "rank", "model", "rows", cf_error_header(best, "bias"),
                 cf_error_header(best, "mean"), cf_error_header(best, "rms"),
                 cf_error_header(best, "largest"), "against the first");
    for (size_t k = 0; k < self->count; k++) {
        const entrant *one = &self->entrants[k];
        const double figures[] = {one->errors.bias, one->errors.mean, one->errors.rms,
                                  one->errors.max};
        cf_doc_cell(doc, "%zu", k + 1);
        cf_doc_cell(doc, "%s", one->score->name);
        cf_doc_cell(doc, "%zu", one->errors.statistics.n);
        for (size_t i = 0; i < CF_COUNT(figures); i++)
            cf_doc_cell(doc, "%s", cf_error_digits(best, figures[i]).text);
        cf_doc_cell(doc, "%s", test_words(self, k));
    }
    if (self->pair_count > 0)
        cf_doc_paragraph(
            doc,
            "Models are ranked by their %s on the %zu rows that they share. The paired test "
            "compares "
            "%s errors over %s%s. It does not allow for a model having been fitted to these rows.",
            basis_words(self), self->row_count,
            self->audit->rank_basis == CF_RANK_RMS ? "squared" : "mean", self->pairs[0].batches,
            self->pair_count > 1 ? ", with Holm's correction for the number of pairs" : "");
    draw(self, doc);
}

static const char *verdict_of(const contest *self)
{
    cf_arena *arena = self->audit->arena;
    const char *best = self->entrants[0].score->name;
    const char *second = self->entrants[1].score->name;
    if (self->pair_count == 0 || isnan(self->pairs[0].p))
        return cf_arena_printf(arena,
                               "%s ranks first of %zu models, but there are too few shared, "
                               "independent rows to test the order.",
                               best, self->count);
    const char *p = p_words(self, self->pairs[0].adjusted_p);
    if (self->audit->rank_basis == CF_RANK_MAX)
        return cf_arena_printf(arena, "%s has the smallest largest error of %zu models.", best,
                               self->count);
    if (is_significant(&self->pairs[0]))
        return cf_arena_printf(
            arena, "%s is the best of %zu models, and beats %s by more than chance (%s).", best,
            self->count, second, p);
    return cf_arena_printf(
        arena, "%s ranks first of %zu models, but these data cannot show that it beats %s (%s).",
        best, self->count, second, p);
}

static void hold(contest *self, json_t **comparisons)
{
    size_t rows = self->audit->table->rows;
    const size_t *entrants_on = count_entrants_by_row(self);
    size_t *subset = CF_NEW(&self->work, size_t, rows);
    self->rows = CF_NEW(&self->work, size_t, rows);
    self->weights = CF_NEW(&self->work, double, rows);
    for (size_t k = 0; !self->work.failed && k < self->count; k++)
        score_entrant(self, &self->entrants[k], entrants_on, subset);
    if (self->work.failed)
        return;
    sort_entrants(self);
    compare_all(self, comparisons);
    describe(self);
    if (!self->audit->ranking_verdict && self->entrants[0].score->family == 0)
        self->audit->ranking_verdict = verdict_of(self);
}

void cf_audit_rank(cf_review *audit)
{
    json_t *comparisons = json_array();
    size_t placed = 0;
    for (size_t family = 0; family < audit->score_count; family++) {
        contest self = {.audit = audit};
        self.entrants = CF_NEW(&self.work, entrant, audit->score_count);
        for (size_t i = family; self.entrants && i < audit->score_count; i++)
            if (audit->scores[i].family == family)
                self.entrants[self.count++].score = &audit->scores[i];
        if (self.count > 1)
            hold(&self, &comparisons);
        for (size_t k = 0; k < self.count; k++) {
            self.entrants[k].score->rank = k + 1;
            audit->order[placed++] = (size_t)(self.entrants[k].score - audit->scores);
        }
        audit->arena->failed |= self.work.failed;
        cf_arena_release(&self.work);
    }
    cf_json_set(&audit->result->json, "comparisons", comparisons);
}
