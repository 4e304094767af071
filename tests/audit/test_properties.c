/* Random formulas on awkward tables: an audit always ends, and what it reports is there. */
#include "audit/in_memory.h"

#include "formula/formula.h"

static const char *random_expression(uint64_t *seed, int depth)
{
    static const char *const functions[] = {"exp", "abs", "sin", "tan", "tanh", "cbrt"};
    static const char operators[] = "+-*/";
    int kind = (int)random_uniform(seed, 0, depth > 0 ? 10 : 3);
    if (kind < 3)
        return kind == 0 ? "x" : kind == 1 ? "z" : textf("(%.2f)", random_uniform(seed, -3, 3));
    const char *first = random_expression(seed, depth - 1);
    if (kind == 3)
        return textf("%s(%s)", functions[(int)random_uniform(seed, 0, 6)], first);
    const char *second = random_expression(seed, depth - 1);
    if (kind == 4)
        return textf("if(x < %.2f, %s, %s)", random_uniform(seed, -2, 2), first, second);
    return textf("(%s %c %s)", first, operators[kind % 4], second);
}

static cf_table *random_table(uint64_t *seed, size_t rows)
{
    cf_table *table = cf_table_create(rows);
    static const char *const names[] = {"x", "z", "y"};
    for (size_t k = 0; k < CF_COUNT(names); k++) {
        double *values = cf_table_add_numbers(table, names[k], "", NULL)->values;
        for (size_t i = 0; i < rows; i++) {
            double chance = i > 0 ? random_uniform(seed, 0, 1) : 1;
            values[i] = chance < 0.05 ? NAN : chance < 0.1 ? 0 : random_uniform(seed, -2, 2);
        }
    }
    return table;
}

/* The formula's greatest magnitude and its spread, in a small square about a finding's place. */
static void look_around(const char *expression, const json_t *finding, double reach, double *size,
                        double *spread)
{
    static const char *const names[] = {"x", "z"};
    cf_arena arena = {0};
    const cf_expr *expr = NULL;
    cf_error error;
    assert_ok(cf_expr_parse(cf_pool_new(&arena), expression, 0, "test", &expr, &error), &error);
    double low = INFINITY, high = -INFINITY;
    for (int corner = 0; corner < 4; corner++) {
        const double point[] = {cf_json_number_at(finding, "at.x") + (corner & 1 ? reach : -reach),
                                cf_json_number_at(finding, "at.z") +
                                    (corner & 2 ? reach : -reach) / 3};
        low = fmin(low, cf_expr_value(expr, names, point, 2));
        high = fmax(high, cf_expr_value(expr, names, point, 2));
    }
    *size = fmax(fabs(low), fabs(high));
    *spread = high - low;
    cf_arena_release(&arena);
}

static void reported_poles_and_jumps_are_real(void **state)
{
    uint64_t seed = 1;
    size_t poles = 0, jumps = 0;
    for (size_t trial = 0; trial < 150; trial++) {
        const char *expression = random_expression(&seed, 3);
        cf_table *table = random_table(&seed, 1 + trial % 15);
        json_t *json = audit_table(table, LIST(textf("y = %s", expression), "y = x"), NULL);
        const json_t *findings = cf_json_at(json, "models.0.checks.findings");
        for (size_t i = 0; i < json_array_size(findings); i++) {
            const json_t *finding = json_array_get(findings, i);
            double near = 0, far = 0, spread = 0;
            look_around(expression, finding, 1e-3, &far, &spread);
            look_around(expression, finding, 1e-8, &near, &spread);
            bool is_pole = strcmp(string_at(finding, "code"), "pole") == 0;
            bool is_jump = strcmp(string_at(finding, "code"), "jump") == 0;
            if ((is_pole && !(near > 10 * far || isinf(near))) ||
                (is_jump && !(spread > 5e-4 * near)))
                fail_msg("y = %s: %s", expression, string_at(finding, "message"));
            poles += is_pole;
            jumps += is_jump;
        }
        json_decref(json);
        cf_table_free(table);
    }
    assert_true(poles >= 10 && jumps >= 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(reported_poles_and_jumps_are_real)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
