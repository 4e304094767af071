#include "support/support.h"

#include "core/args.h"
#include "core/files.h"
#include "doc/doc.h"

#include <sys/stat.h>
#include <unistd.h>

static cf_error error;

static void an_arena_refuses_what_would_overflow(void **state)
{
    cf_arena arena = {0};
    assert_null(CF_NEW(&arena, double, SIZE_MAX / 4));
    assert_int_equal(cf_arena_check(&arena, &error), CF_NO_MEMORY);
    cf_arena_release(&arena);
    size_t *items = NULL;
    for (size_t i = 0; i < 1000; i++) {
        items = cf_arena_grow(&arena, items, i, sizeof *items);
        items[i] = i * i;
    }
    for (size_t i = 0; i < 1000; i++)
        assert_int_equal(items[i], i * i);
    assert_false(arena.failed);
    cf_arena_release(&arena);
}

static void a_cut_keeps_characters_whole(void **state)
{
    char buffer[6];
    assert_int_equal(cf_format(buffer, sizeof buffer, "%s", "давление"), 16);
    assert_string_equal(buffer, "да");
}

static void near_misses_are_suggested_and_far_ones_are_not(void **state)
{
    const char *names[] = {"model", "degree", "Mass Flux", "q"};
    assert_string_equal(cf_closest("modle", names, 4), "model");
    assert_string_equal(cf_closest("deg", names, 4), "degree");
    assert_string_equal(cf_closest("mass_flux", names, 4), "Mass Flux");
    assert_null(cf_closest("x", names, 4));
    assert_null(cf_closest("pressure", names, 4));
}

static void json_reads_back_bit_for_bit(void **state)
{
    uint64_t seed = 3;
    json_t *values = json_array();
    for (int i = 0; i < 2000; i++)
        cf_json_push(&values, json_real(ldexp(random_normal(&seed),
                                              (int)random_uniform(&seed, -1070, 1020))));
    json_t *object = json_pack("{sosfsfso}", "values", values, "tenth", 0.1, "big", 1e20, "text",
                               cf_json_string("a\"b\\c\n\x01 µ \xFF"));
    cf_text text = {0};
    cf_json_print(&text, object);
    json_t *back = json_loads(text.bytes, 0, NULL);
    assert_true(json_equal(object, back));
    assert_contains(text.bytes, "\"tenth\": 0.1,");
    assert_string_equal(string_at(back, "text"), "a\"b\\c\n\x01 µ \xEF\xBF\xBD");
    json_decref(object);
    json_decref(back);
    cf_text_free(&text);
}

static void shares_and_ranges_are_read_or_refused(void **state)
{
    double low = 0, high = 0;
    assert_ok(cf_parse_share("slack", "5%", &low, &error), &error);
    assert_ok(cf_parse_share("slack", "0.05", &high, &error), &error);
    assert_true(low == 0.05 && high == 0.05);
    assert_ok(cf_parse_range("bound", ":-2e3", &low, &high, &error), &error);
    assert_true(low == -INFINITY && high == -2000);
    const char *shares[] = {"", "-1%", "5%%", "nan", "0,5"};
    const char *ranges[] = {"", "1", "2:1", "a:b", "1:2:3"};
    for (size_t i = 0; i < CF_COUNT(shares); i++) {
        assert_int_equal(cf_parse_share("slack", shares[i], &low, &error), CF_BAD_INPUT);
        assert_string_equal(error.place, "--slack");
        assert_int_equal(cf_parse_range("bound", ranges[i], &low, &high, &error), CF_BAD_INPUT);
    }
}

static void outputs_appear_together_or_not_at_all(void **state)
{
    const char *kept = scratch_file("kept.txt", "old");
    cf_outputs outputs = {0};
    assert_ok(cf_outputs_add(&outputs, kept, "new", 3, &error), &error);
    assert_ok(cf_outputs_add(&outputs, scratch("a/b/c.txt"), "new", 3, &error), &error);
    assert_int_equal(cf_outputs_add(&outputs, "/dev/full", "new", 3, &error), CF_IO_FAILED);
    assert_contains(error.cause, "No space left");
    cf_outputs_release(&outputs);
    assert_string_equal(file_text(kept), "old");
    assert_string_equal(run("ls -A $T | grep -v -e '^.command' -e '^.out' -e '^.err'").out,
                        "kept.txt\n");
}

static void a_replaced_file_keeps_its_link_and_its_mode(void **state)
{
    const char *target = scratch_file("target.txt", "old");
    cf_outputs outputs = {0};
    struct stat status;
    assert_int_equal(chmod(target, 0600) | symlink(target, scratch("link.txt")), 0);
    assert_ok(cf_outputs_add(&outputs, scratch("link.txt"), "new", 3, &error), &error);
    assert_int_equal(cf_outputs_add(&outputs, target, "again", 5, &error), CF_BAD_INPUT);
    assert_ok(cf_outputs_commit(&outputs, &error), &error);
    cf_outputs_release(&outputs);
    assert_string_equal(file_text(target), "new");
    assert_int_equal(stat(target, &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
}

static void tables_align_by_characters_and_hide_controls(void **state)
{
    cf_doc doc = {0};
    cf_text text = {0};
    CF_DOC_TABLE(&doc, "name", "value");
    cf_doc_cell(&doc, "ρ\x1b");
    cf_doc_number(&doc, 1.5, 3);
    cf_doc_cell(&doc, "длина");
    cf_doc_percent(&doc, 0.25);
    cf_doc_print(&doc, &text);
    assert_string_equal(text.bytes, "  name   value\n  ρ        1.5\n  длина    25%\n");
    cf_text_free(&text);
    cf_doc_release(&doc);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_arena_refuses_what_would_overflow),
        cmocka_unit_test(a_cut_keeps_characters_whole),
        cmocka_unit_test(near_misses_are_suggested_and_far_ones_are_not),
        cmocka_unit_test(json_reads_back_bit_for_bit),
        cmocka_unit_test(shares_and_ranges_are_read_or_refused),
        cmocka_unit_test(outputs_appear_together_or_not_at_all),
        cmocka_unit_test(a_replaced_file_keeps_its_link_and_its_mode),
        cmocka_unit_test(tables_align_by_characters_and_hide_controls),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
