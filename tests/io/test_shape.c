#include "io/loading.h"

static const char runs[] = "metal,T (°C),dT (°C),p (кПа)\nV,20,5,100\nBi,30,6,\nV,40,7,300\n";

static void lets_and_conditions_see_converted_columns(void **state)
{
    expect_table(load_text(runs, LIST("si", "let=q (W) = 2*dT", "let=r = q + (metal == \"V\")",
                                      "where=T > 300", "where=METAL != \"Bi\"")),
                 "metal,T (K),dT (K),p (Pa),q (W),r\nV,313.15,7,300000,14,15\n", NULL);
    loaded kept = load_text(runs, LIST("where=p > 200"));
    expect_table(kept, "metal,T (°C),dT (°C),p (кПа)\nV,40,7,300\n", "1 row skipped");
    assert_int_equal(cf_table_row_number(kept.table, 0), 3);
    assert_contains(cf_table_place(kept.table, 0).text, "data:4");
    assert_int_equal(column_of(kept, "metal")->label_count, 1);
}

static void units_are_converted_or_declared(void **state)
{
    const char *text = "a (mm),b,c (widgets)\n9,2,3\n";
    expect_table(load_text(text, LIST("unit=a=cm", "unit=b=bar")),
                 "a (cm),b (bar),c (widgets)\n0.9,2,3\n", NULL);
    expect_table(load_text(text, LIST("si", "unit=b=bar", "unit=a=µm")),
                 "a (µm),b (Pa),c (widgets)\n9000,200000,3\n", "widgets");
    expect_refusal(load_text(text, LIST("unit=c=m")), "'widgets' is not known");
    expect_refusal(load_text(text, LIST("unit=a=kg")), "incompatible");
    loaded declared = load_text(text, LIST("let=p = 110e3", "unit=p=Pa"));
    assert_string_equal(column_of(declared, "p")->unit, "Pa");
    assert_contains(declared.table->lets[0], "(Pa)");
}

static void renaming_can_swap_and_bring_a_unit(void **state)
{
    expect_table(load_text("a,b (m),c (s)\n1,2,3\n",
                           LIST("rename=a=b", "rename=b (m)=a", "rename=#3=t (min)")),
                 "b,a (m),t (min)\n1,2,3\n", NULL);
    expect_refusal(load_text("a,b\n1,2\n", LIST("rename=a=b")), "already a column");
}

static void mistakes_in_formulas_are_explained(void **state)
{
    expect_refusal(load_text(runs, LIST("where=metl == \"V\"")), "did you mean");
    expect_refusal(load_text(runs, LIST("where=metal == \"Bj\"")), "no row has \"Bj\"");
    expect_refusal(load_text(runs, LIST("where=metal == V")), "double quotes");
    expect_refusal(load_text(runs, LIST("where=metal > 1")), "holds text");
    expect_refusal(load_text(runs, LIST("let=T = 1")), "already");
    expect_refusal(load_text(runs, LIST("let=z = ln(T - 25)")),
                   "data:2: in column 'z', the logarithm of -5");
    assert_true(load_text(runs, LIST("let=z = ln(T - 25)", "where=T > 25")).usable);
}

static void damage_matters_only_where_it_is_used(void **state)
{
    const char *text = "x,y\n1,2\n2,oops\n3,4\n4,\n";
    expect_table(load_text(text, LIST("where=x != 2")), "x,y\n1,2\n3,4\n4,\n", NULL);
    expect_refusal(load_text(text, LIST("where=y > 0")), "data:3");
    loaded derived = load_text(text, LIST("let=z = y + 1", "where=x > 1"));
    const cf_column *columns[] = {column_of(derived, "x"), column_of(derived, "z")};
    cf_arena arena = {0};
    cf_error error;
    size_t *rows;
    size_t count;
    assert_ok(
        cf_table_complete_rows(derived.table, columns, 1, &arena, &rows, &count, NULL, &error),
        &error);
    assert_int_equal(count, 3);
    assert_int_equal(
        cf_table_complete_rows(derived.table, columns, 2, &arena, &rows, &count, NULL, &error),
        CF_BAD_INPUT);
    assert_contains(error.place, "data:3");
    assert_contains(error.cause, "'oops'");
    cf_arena_release(&arena);
}

static void files_are_joined_by_name_in_the_first_units(void **state)
{
    const char *first = scratch_file("lab_a.csv", "T (K),Heat Flux (kW/m2),run\n300,1,1\n");
    const char *second =
        scratch_file("lab_b.csv", "heat_flux (W/cm^2);Temp (C);run;extra\n0,5;30;b;7\n");
    loaded both = load(LIST(first, second), LIST("rename=Temp=T"));
    expect_table(both,
                 "T (K),Heat Flux (kW/m2),run,source,extra\n300,1,1,lab_a,\n303.15,5,b,lab_b,7\n",
                 NULL);
    assert_contains(cf_table_place(both.table, 1).text, "lab_b.csv:2");

    expect_table(load(LIST(first, scratch_file("bare.csv", "T,source\n310,book\n")), NULL),
                 "T (K),Heat Flux (kW/m2),run,source\n300,1,1,lab_a\n310,,,book\n",
                 "no unit for 'T'");
    loaded clash = load(LIST(first, scratch_file("clash.csv", "T (m)\n2\n")), NULL);
    expect_refusal(clash, "incompatible");
    assert_near(column_of(clash, "T in m")->values[1], 2, 0);
    assert_contains(load(LIST(first, scratch_file("other.csv", "t\n2\n")), NULL).message,
                    "no column in common");
}

static void the_table_command_shows_columns_and_guesses(void **state)
{
    const char *path = scratch_file("shown.csv", "Rig B\nm;d [mm]\na;1,5\nb;\na;x\na;2,5\n");
    const json_t *json = run("corrfit table %s --json", path).json;
    assert_near(number_at(json, "rows"), 4, 0);
    assert_string_equal(string_at(json, "columns.0.type"), "text");
    assert_string_equal(string_at(json, "columns.1.unit"), "mm");
    assert_near(number_at(json, "columns.1.min"), 1.5, 0);
    assert_near(number_at(json, "columns.1.max"), 2.5, 0);
    assert_near(number_at(json, "columns.1.missing"), 1, 0);
    assert_near(number_at(json, "dialect.header_line"), 2, 0);
    assert_true(has_warning(json, "damaged-cells"));
    assert_contains(run("corrfit table - < %s", path).out, "semicolon");
    assert_fails(try_run("corrfit table %s -o /dev/full", path), 2, "No space");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lets_and_conditions_see_converted_columns),
        cmocka_unit_test(units_are_converted_or_declared),
        cmocka_unit_test(renaming_can_swap_and_bring_a_unit),
        cmocka_unit_test(mistakes_in_formulas_are_explained),
        cmocka_unit_test(damage_matters_only_where_it_is_used),
        cmocka_unit_test(files_are_joined_by_name_in_the_first_units),
        cmocka_unit_test(the_table_command_shows_columns_and_guesses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
