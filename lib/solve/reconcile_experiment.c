/* The least corrections of one linearised experiment: a closed form for one output, and a small
 * simplex method for several. */
#include "solve/reconcile_experiment.h"

#include <math.h>
#include <string.h>

enum { MOST_COLUMNS = 2 * CF_MOST_QUANTITIES + 1 };

/* effect * (plus - minus) = share * misfit, with plus and minus from 0 to `limit`. The columns are
 * each plus, each minus, and the share. */
typedef struct tableau {
    size_t rows, columns;
    double cells[CF_MOST_OUTPUTS + 1][MOST_COLUMNS]; /* the last row has the reduced costs */
    double value[MOST_COLUMNS], lower[MOST_COLUMNS], upper[MOST_COLUMNS];
    size_t basis[CF_MOST_OUTPUTS];
} tableau;

void cf_experiment_read(const cf_reconciliation *problem, const double *linearisation, double sign,
                        size_t index, cf_experiment *experiment)
{
    size_t count = problem->experiments;
    experiment->inputs = problem->inputs;
    experiment->outputs = problem->outputs;
    experiment->quantities = problem->inputs + problem->outputs;
    for (size_t k = 0; k < problem->outputs; k++) {
        const double *slopes = linearisation + (problem->outputs + k * problem->inputs) * count;
        experiment->misfit[k] = sign * linearisation[k * count + index];
        for (size_t j = 0; j < problem->inputs; j++)
            experiment->effect[k][j] = -sign * slopes[j * count + index];
        for (size_t other = 0; other < problem->outputs; other++)
            experiment->effect[k][problem->inputs + other] = other == k;
    }
}

void cf_small_cholesky(double *matrix, size_t size, size_t stride)
{
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j <= i; j++) {
            double entry = matrix[i * stride + j];
            double rest = entry;
            for (size_t k = 0; k < j; k++)
                rest -= matrix[i * stride + k] * matrix[j * stride + k];
            matrix[i * stride + j] = j < i                  ? rest / matrix[j * stride + j]
                                     : rest > 1e-15 * entry ? sqrt(rest)
                                                            : 1e100;
        }
}

void cf_small_forward(const double *factor, size_t size, size_t stride, double *vector)
{
    for (size_t i = 0; i < size; i++) {
        for (size_t j = 0; j < i; j++)
            vector[i] -= factor[i * stride + j] * vector[j];
        vector[i] /= factor[i * stride + i];
    }
}

void cf_small_solve(const double *factor, size_t size, size_t stride, double *vector)
{
    cf_small_forward(factor, size, stride, vector);
    for (size_t i = size; i-- > 0;) {
        for (size_t j = i + 1; j < size; j++)
            vector[i] -= factor[j * stride + i] * vector[j];
        vector[i] /= factor[i * stride + i];
    }
}

void cf_experiment_factor(const cf_experiment *experiment, const double *variance, size_t stride,
                          double *factor)
{
    for (size_t k = 0; k < experiment->outputs; k++)
        for (size_t other = 0; other <= k; other++) {
            double sum = 0;
            for (size_t j = 0; j < experiment->quantities; j++)
                sum += experiment->effect[k][j] * experiment->effect[other][j] *
                       (variance ? variance[j] : 1);
            factor[k * stride + other] = sum;
        }
    cf_small_cholesky(factor, experiment->outputs, stride);
}

static void solve_squares(const cf_experiment *experiment, double *corrections)
{
    double factor[CF_MOST_OUTPUTS * CF_MOST_OUTPUTS];
    double multipliers[CF_MOST_OUTPUTS];
    memcpy(multipliers, experiment->misfit, experiment->outputs * sizeof(double));
    cf_experiment_factor(experiment, NULL, CF_MOST_OUTPUTS, factor);
    cf_small_solve(factor, experiment->outputs, CF_MOST_OUTPUTS, multipliers);
    for (size_t j = 0; j < experiment->quantities; j++) {
        corrections[j] = 0;
        for (size_t k = 0; k < experiment->outputs; k++)
            corrections[j] += experiment->effect[k][j] * multipliers[k];
    }
}

void cf_experiment_rank(const cf_experiment *experiment, size_t *order)
{
    /* From the output down, so that of equal effects the output's is used first. */
    const double *effect = experiment->effect[0];
    for (size_t count = 0; count < experiment->quantities; count++) {
        size_t quantity = experiment->quantities - 1 - count;
        size_t place = count;
        for (; place > 0 && fabs(effect[order[place - 1]]) < fabs(effect[quantity]); place--)
            order[place] = order[place - 1];
        order[place] = quantity;
    }
}

static double total_effect(const cf_experiment *experiment, const double *direction)
{
    double total = 0;
    for (size_t j = 0; j < experiment->quantities; j++) {
        double along = 0;
        for (size_t k = 0; k < experiment->outputs; k++)
            along += direction[k] * experiment->effect[k][j];
        total += fabs(along);
    }
    return total;
}

/* The misfit is spent on the quantities in falling order of their effect, each up to the cap. */
static void solve_one_output(const cf_experiment *experiment, double cap, double *corrections)
{
    const double one = 1;
    const double *effect = experiment->effect[0];
    double left = fabs(experiment->misfit[0]);
    double least_cap = left / total_effect(experiment, &one);
    size_t order[CF_MOST_QUANTITIES] = {0};
    if (least_cap < cap)
        cf_experiment_rank(experiment, order);
    for (size_t i = 0; i < experiment->quantities; i++) {
        size_t j = least_cap < cap ? order[i] : i;
        double size = effect[j] == 0 ? 0 : least_cap;
        if (least_cap < cap && effect[j] != 0) {
            bool enough = left <= cap * fabs(effect[j]);
            size = enough ? left / fabs(effect[j]) : cap;
            left = enough ? 0 : left - cap * fabs(effect[j]);
        }
        corrections[j] = (effect[j] < 0) == (experiment->misfit[0] < 0) ? size : -size;
    }
}

static void pivot(tableau *table, size_t row, size_t column)
{
    double entry = table->cells[row][column];
    for (size_t j = 0; j < table->columns; j++)
        table->cells[row][j] /= entry;
    for (size_t other = 0; other <= table->rows; other++) {
        double factor = table->cells[other][column];
        for (size_t j = 0; other != row && factor != 0 && j < table->columns; j++)
            table->cells[other][j] -= factor * table->cells[row][j];
    }
    table->basis[row] = column;
}

/* Moves one variable as far as the bounds allow. Ties go to the lowest number, by Bland's rule. */
static void move_variable(tableau *table, size_t column, double direction)
{
    const double negligible = 1e-10;
    double length = table->upper[column] - table->lower[column];
    size_t leaving = table->rows;
    for (size_t row = 0; row < table->rows; row++) {
        size_t basic = table->basis[row];
        double rate = -direction * table->cells[row][column];
        if (fabs(rate) <= negligible)
            continue;
        double bound = rate > 0 ? table->upper[basic] : table->lower[basic];
        double room = fmax(0, (bound - table->value[basic]) / rate);
        if (room < length ||
            (room == length && leaving < table->rows && basic < table->basis[leaving])) {
            length = room;
            leaving = row;
        }
    }
    if (isinf(length)) { /* no cost falls without end, so this one is rounding */
        table->cells[table->rows][column] = 0;
        return;
    }
    for (size_t row = 0; row < table->rows; row++)
        table->value[table->basis[row]] -= direction * length * table->cells[row][column];
    if (leaving == table->rows) {
        table->value[column] = direction > 0 ? table->upper[column] : table->lower[column];
        return;
    }
    size_t basic = table->basis[leaving];
    table->value[column] += direction * length;
    table->value[basic] =
        direction * table->cells[leaving][column] < 0 ? table->upper[basic] : table->lower[basic];
    pivot(table, leaving, column);
}

static void minimise(tableau *table, double cost_of_corrections, double cost_of_share)
{
    const double negligible = 1e-10;
    double *costs = table->cells[table->rows];
    for (size_t j = 0; j < table->columns; j++)
        costs[j] = j + 1 < table->columns ? cost_of_corrections : cost_of_share;
    for (size_t row = 0; row < table->rows; row++)
        pivot(table, row, table->basis[row]);
    for (size_t moves = 0; moves < 20 * table->columns; moves++) {
        size_t j = 0;
        while (j < table->columns &&
               !(costs[j] < -negligible && table->value[j] < table->upper[j]) &&
               !(costs[j] > negligible && table->value[j] > table->lower[j]))
            j++;
        if (j == table->columns)
            return;
        move_variable(table, j, costs[j] < 0 ? 1 : -1);
    }
}

/* Covers as large a share of the misfit as the cap allows, and gives the unit of the tableau's
 * corrections when they are stretched to cover all of it. A cap of 0 stands for minimax. */
static double cover_misfit(const cf_experiment *experiment, double cap, tableau *table)
{
    size_t quantities = experiment->quantities;
    size_t share = 2 * quantities;
    double size = 0;
    for (size_t k = 0; k < experiment->outputs; k++)
        size = fmax(size, fabs(experiment->misfit[k]));
    table->rows = experiment->outputs;
    table->columns = share + 1;
    for (size_t j = 0; j <= share; j++) {
        table->value[j] = table->lower[j] = 0;
        table->upper[j] = isinf(cap) ? INFINITY : 1;
    }
    table->upper[share] = isinf(cap) || size == 0 ? 1 : cap > 0 ? size / cap : INFINITY;
    for (size_t k = 0; k < experiment->outputs; k++) {
        for (size_t j = 0; j < quantities; j++) {
            table->cells[k][j] = experiment->effect[k][j];
            table->cells[k][quantities + j] = -experiment->effect[k][j];
        }
        table->cells[k][share] = size > 0 ? -experiment->misfit[k] / size : 0;
        /* The outputs take up the misfit at first, each with the part that has its sign. */
        table->basis[k] = experiment->inputs + k + (experiment->misfit[k] < 0 ? quantities : 0);
    }
    minimise(table, 0, -1);
    return size / table->value[share];
}

void cf_experiment_solve(const cf_experiment *experiment, cf_norm norm, double cap,
                         double *corrections)
{
    cap = norm == CF_MINIMAX ? 0 : cap;
    if (norm == CF_L2) {
        solve_squares(experiment, corrections);
    } else if (experiment->outputs == 1) {
        solve_one_output(experiment, cap, corrections);
    } else {
        tableau table;
        size_t share = 2 * experiment->quantities;
        double unit = cover_misfit(experiment, cap, &table);
        table.lower[share] = table.upper[share] = table.value[share];
        minimise(&table, 1, 0);
        for (size_t j = 0; j < experiment->quantities; j++)
            corrections[j] = unit * (table.value[j] - table.value[experiment->quantities + j]);
    }
}

double cf_experiment_bound(const cf_experiment *experiment, double *direction)
{
    direction[0] = 1;
    if (experiment->outputs > 1) {
        tableau table;
        cover_misfit(experiment, 0, &table);
        for (size_t k = 0; k < experiment->outputs; k++)
            direction[k] = table.cells[table.rows][experiment->inputs + k];
    }
    double total = total_effect(experiment, direction);
    double largest = 0;
    for (size_t k = 0; k < experiment->outputs; k++) {
        direction[k] = total > 0 ? direction[k] / total : 0;
        largest += direction[k] * experiment->misfit[k];
    }
    return fabs(largest);
}
