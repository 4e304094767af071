/* Measured runs, and the exports of real instruments. */
#include "support/support.h"

static void pmma_is_fitted_better_than_by_the_published_sets(void **state)
{
    const char *command =
        textf("corrfit kinetics %s/*.csv --range 320:770 --json", reference("tga/pmma"));
    json_t *result = run("%s --steps 2", command).json;
    assert_true(number_at(result, "statistics.rmse") <= 0.0095);
    assert_true(number_at(result, "steps.0.weight") + number_at(result, "steps.1.weight") <=
                1 + 1e-15);
    assert_relative(number_at(result, "isoconversional.kas.9.E"), 257.8e3, 0.02);
    assert_true(number_at(run("%s --steps 1", command).json, "statistics.rmse") < 0.02254);
}

static void wood_is_fitted_and_predicts_a_hold(void **state)
{
    const char *folder = reference("tga/wood");
    json_t *result =
        run("corrfit kinetics %s/*K_R1.csv --range 420:800 --steps 3 -o $T/wood.json --json",
            folder)
            .json;
    assert_true(number_at(result, "statistics.rmse") <= 0.0065);
    assert_relative(number_at(result, "isoconversional.kas.9.E"), 168.1e3, 0.02);
    json_t *same = run("corrfit audit %s/*K_R1.csv $T/wood.json --json", folder).json;
    assert_relative(number_at(same, "models.0.statistics.rmse"),
                    number_at(result, "statistics.rmse"), 1e-12);
    json_t *hold = run("corrfit audit %s/*593Kiso* $T/wood.json --json", folder).json;
    assert_true(number_at(hold, "models.0.statistics.rmse") <= 0.025);
}

static void a_mislabelled_run_is_reported_as_measured(void **state)
{
    outcome result = run("corrfit kinetics %s --steps 1 --json",
                         reference("tga/pmma-mislabelled/LCPP_TGA_N2_10K_1.csv"));
    assert_near(number_at(result.json, "runs.0.heating_rate"), 20.1, 0.06);
    assert_true(has_warning(result.json, "mislabelled"));
    result = run("corrfit kinetics %s --steps 1 --json",
                 reference("tga/pmma-mislabelled/LCPP_TGA_N2_2-5K_1.csv"));
    assert_false(has_warning(result.json, "mislabelled"));
}

/* The heating rates are those of each file's programme, and the losses come from its first and last
 * rows, or for STARe from its own evaluation. */
static const struct export
{
    const char *file, *encoding, *range;
    double heating_rate, loss;
}
exports[] = {{"netzsch.txt", "latin1", ":", 5, 1 - 19.39108 / 99.98948},
             {"perkinelmer-pyris.txt", "utf-8", ":", 40, 1 - 7.604116 / 12.409264},
             {"ta-trios.txt", "utf-8", ":", 50, 1 - 0.0137 / 6.7791},
             {"mettler-stare.txt", "latin1", "311:920", 30, 0.6694},
             {"ta-universal-analysis.txt", "utf-16", ":", 10, 1 - 19.18695 / 20.8216}};

static json_t *fit_export(const struct export *export, const char *path)
{
    json_t *result =
        run("corrfit kinetics %s --range %s --steps 1 --reaction order --json", path, export->range)
            .json;
    assert_relative(number_at(result, "runs.0.heating_rate"), export->heating_rate, 0.08);
    assert_near(number_at(result, "runs.0.mass_loss"), export->loss, 0.003);
    assert_false(has_warning(result, "unit-assumed"));
    return result;
}

static void every_export_and_its_variations_give_one_result(void **state)
{
    static const char *const variations[] = {
        "iconv -f utf-8 -t utf-16", "sed 's/°/?/g' | tr -d '\\r'",
        "sed -E 's/\\.([0-9])/,\\1/g; s/DECIMAL:POINT/DECIMAL:COMMA/'"};
    for (const struct export *export = exports; export < exports + CF_COUNT(exports); export ++) {
        const char *path = reference(textf("tga/instruments/%s", export->file));
        double energy = number_at(fit_export(export, path), "steps.0.E");
        for (size_t i = 0; i < CF_COUNT(variations); i++) {
            run("iconv -f %s -t utf-8 %s | %s > $T/varied.txt", export->encoding, path,
                variations[i]);
            assert_relative(number_at(fit_export(export, "$T/varied.txt"), "steps.0.E"), energy,
                            1e-12);
        }
    }
}

static void exports_of_different_instruments_can_be_audited_together(void **state)
{
    const char *folder = reference("tga/instruments");
    const char *files =
        textf("%s/netzsch.txt %s/ta-trios.txt %s/perkinelmer-pyris.txt %s/mettler-stare.txt",
              folder, folder, folder, folder);
    json_t *result =
        run("corrfit kinetics %s --steps 1 --reaction order -o $T/mixed.json --json", files).json;
    json_t *audit = run("corrfit audit %s $T/mixed.json --json", files).json;
    assert_true(has_warning(result, "poor-fit"));
    assert_relative(number_at(audit, "models.0.statistics.rmse"),
                    number_at(result, "statistics.rmse"), 1e-9);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pmma_is_fitted_better_than_by_the_published_sets),
        cmocka_unit_test(wood_is_fitted_and_predicts_a_hold),
        cmocka_unit_test(a_mislabelled_run_is_reported_as_measured),
        cmocka_unit_test(every_export_and_its_variations_give_one_result),
        cmocka_unit_test(exports_of_different_instruments_can_be_audited_together)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
