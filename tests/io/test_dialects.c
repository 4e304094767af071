#include "io/loading.h"

#include <iconv.h>

static const char clean[] = "x (mm),y\n1.5,-2\n3,4000.25\n";

static void expect_all(const char *const *texts, const char *csv, const char *warning)
{
    for (; *texts; texts++)
        expect_table(load_text(*texts, NULL), csv, warning);
}

static void delimiters_and_line_ends_do_not_matter(void **state)
{
    expect_all(LIST(clean, "x (mm);y\n1.5;-2\n3;4000.25", "x (mm)\ty\r\n1.5\t-2\r\n3\t4000.25\r\n",
                    "x (mm),y\r1.5,-2\r3,4000.25\r", "x (mm),y\r\r\n1.5,-2\n3,4000.25\r\n\x1A",
                    "  x (mm)   y\n  1.5   -2\n 3 \t 4000.25 \n",
                    "x (mm), y\n1.5 , -2\n3, 4000.25 \n",
                    "\"x (mm)\",\"y\"\n\"1.5\",\"-2\"\n\"3\",\"4000.25\"\n",
                    "sep=;\nx (mm);y\n1.5;-2\n3;4000.25\n", "x (mm),y,\n1.5,-2,\n3,4000.25,\n",
                    ",x (mm),,y\n,1.5,,-2\n,,,\n \n,3,,4000.25\n\n,,,\n",
                    "```\n| x (mm) | y |\n|---|---|\n| 1.5 | -2 |\n| 3 | 4000.25 |\n```\n"),
               clean, NULL);
}

static void numbers_are_read_as_people_write_them(void **state)
{
    expect_all(LIST("x (mm);y\n1,5;-2\n3;4000,25\n", "x (mm);y\n1,5;−2\n3;4.000,25\n",
                    "x (mm) y\n1,5 -2\n3 4000,25\n", "x (mm),y\n1.5,-2\n3,\"4,000.25\"\n",
                    "x (mm),y\n\"1,5\",-2\n3,\"4\u00a0000,25\"\n",
                    "x (mm),y\n0.15D+01,-2.\n+3,4'000.25\n",
                    "x (mm),y\n1.5 mm,－２\n3mm,4.00025e3\n", "x,y\n1.5 mm,-2\n3 mm,4000.25\n",
                    "x (mm);y\n1,5;-2\n3;4000.25\n"),
               clean, NULL);
    expect_table(load_text("x,y\n5%,1\n12.5 %,2\n", NULL), "x (%),y\n5,1\n12.5,2\n", NULL);
    expect_table(load_text("x;y\n1,500;2,250\n", NULL), "x,y\n1.5,2.25\n", NULL);
    expect_table(load_text("x\n1,5\n2\n", NULL), "x\n1.5\n2\n", NULL);
}

static void units_come_from_headers_or_their_own_row(void **state)
{
    expect_all(LIST("x [mm],y [-]\n1.5,-2\n3,4000.25\n", "x, mm;y\n1.5;-2\n3;4000.25\n",
                    "x/mm,y\n1.5,-2\n3,4000.25\n", "x,y\nmm,-\n1.5,-2\n3,4000.25\n",
                    "x,y\n[mm],\n1.5,-2\n3,4000.25\n", "x,y\nmm,1\n1.5,-2\n3,4000.25\n",
                    "x（mm）,y\n1.5,-2\n3,4000.25\n",
                    "   x       y\n[mm]\n 1.5      -2\n   3 4000.25\n"),
               clean, NULL);
    const char *ratios = "H/D,ln(k),dm/dt,x/L,h(t),h (W/(m2 K))\n1,2,3,4,5,6\n";
    loaded result = load_text(ratios, NULL);
    expect_table(result, "H/D,ln(k),dm/dt,x/L,h(t),h (W/(m2 K))\n1,2,3,4,5,6\n", NULL);
    for (size_t c = 0; c < 5; c++)
        assert_string_equal(result.table->columns[c]->unit, "");
}

static void titles_comments_and_footers_are_passed_over(void **state)
{
    expect_all(LIST("Rig B\n\nx (mm),y\n1.5,-2\n3,4000.25\n",
                    "Rig B,\n,\nx (mm),y\n1.5,-2\n3,4000.25\n,\nChecked,\n",
                    "Operator,A\nPressure,110\nx (mm),y\n1.5,-2\n3,4000.25\n",
                    "# rig B\n# x (mm), y\n1.5,-2\n% pause\n3,4000.25\n",
                    "x (mm),y\n1.5,-2\nx (mm),y\n3,4000.25\n"),
               clean, NULL);
    expect_table(load_text("Operator,A\nT,m\n1,2\n", NULL), "T,m\n1,2\n", NULL);
}

static void lines_that_might_be_data_are_never_dropped_silently(void **state)
{
    expect_all(LIST("x (mm),y\n1.5,-2\n3,4000.25\nTotal,3998.25\n",
                    "x (mm),y\n1.5,-2\n3,4000.25\n\nSample mass,12\n",
                    "x (mm),y\n1.5,-2\nRun 2\n3,4000.25\n", "x (mm),y\n1.5,-2\n#2,3\n3,4000.25\n",
                    "x (mm),y\n1.5,-2\nMean,-2\n3,4000.25\n",
                    "10,20\nx (mm),y\n1.5,-2\n3,4000.25\n", "x (mm),y\n1.5,-2\n3,4000.25\n4",
                    "x (mm),y\n1.5,-2,checked\n3,4000.25\n"),
               clean, "not read");
    const char *labelled = "m,x\na,1\nb,3\nc,5\n";
    expect_all(LIST("m,x\na,1\nb,3\nc,5\nMean,3\n", "m,x\na,1\nb,3\nc,5\n,9\n"), labelled,
               "totals");
    expect_table(load_text("x,y,z\n1,2,3\n2,3\n3,4,5\n", NULL), "x,y,z\n1,2,3\n2,3,\n3,4,5\n",
                 "data:3");
    expect_table(load_text("  x    y    z\n1.0  2.0  3.0\n2.0       4.0\n3.0  4.0  5.0\n", NULL),
                 "x,y,z\n1,2,3\n2,,4\n3,4,5\n", "data:3");
}

static void every_column_gets_a_name_of_its_own(void **state)
{
    expect_all(LIST("1,2\n3,4\n", "Data of rig B\n\n1 2\n3 4\n"), "c1,c2\n1,2\n3,4\n", NULL);
    expect_table(load_text("x,x,x_2,\n1,2,3,4\n", NULL), "x,x_3,x_2,c4\n1,2,3,4\n", NULL);
    expect_table(load_text("In,,Out,\nT,p,T,p\n1,2,3,4\n", NULL),
                 "In T,In p,Out T,Out p\n1,2,3,4\n", NULL);
    expect_table(load_text("\"a\",\"b\"\n\"u\",1.5,2\n", NULL), "c1,a,b\nu,1.5,2\n", NULL);
    expect_table(load_text("T,100,200\n1,2,3\n4,5,6\n", NULL), "T,100 (-),200 (-)\n1,2,3\n4,5,6\n",
                 NULL);
    expect_table(load_text("kind     Mass Flux\nFlat Cu  1\nNi       2\n", NULL),
                 "kind,Mass Flux\nFlat Cu,1\nNi,2\n", NULL);
    expect_table(load_text("a,b,c\n1,2\n3,4\n", NULL), "a,b,c\n1,2,\n3,4,\n", NULL);
}

static void marks_of_missing_values_depend_on_the_column(void **state)
{
    expect_table(
        load_text("m,x,y\nNa,NA,1\nNone,nan,2\nNA,#N/A,3\nK,#DIV/0!,4\n,,5\nV,6,-\n", NULL),
        "m,x,y\nNa,,1\nNone,,2\n,,3\nK,,4\n,,5\nV,6,\n", NULL);
    expect_table(load_text("x,y\n1,-999.0\n2,OVER\n3,4\n", LIST("missing=-999", "missing=OVER")),
                 "x,y\n1,\n2,\n3,4\n", NULL);
}

static void damage_is_reported_at_its_line(void **state)
{
    static const char *const cases[][2] = {
        {"x,y\n1,abc\n2,3\n3,4\n", "data:2: in column 'y', 'abc'"},
        {"x,y\nabc,1\n2,3\n3,4\n", "data:2: in column 'x', 'abc'"},
        {"x,y\n1,2\n2,3\nabc,4\n", "data:4: in column 'x', 'abc'"},
        {"x,y\n1,inf\n2,3\n3,4\n", "data:2"},
        {"x,y\n1,2\n2,1e999\n3,4\n", "data:3"},
        {"x,y\n1,2\n2,0x10\n3,4\n", "data:3"},
        {"x,y\n1,2\n2,3,5\n3,4\n", "data:3: this row has 3 cells"},
        {"x,y,\n1,2,\n2,3,5,\n3,4,\n", "data:3: this row has 3 cells"},
        {"x,y\n1,2\n3;4\n5,6\n", "data:3"},
        {"x y z\n1 2 3\n2 3\n3 4 5\n", "data:3: this row has 2 cells"},
        {"x,y\n1,2\n3,4\ny,x\n5,6\n", "data:4"},
        {"n,x\n\"a\",1\n\"b,2\n\"c\",3\n", "data:3: a quote opens"},
        {"n,x\n\"a\nb\",1\nc,2\nd,2..5\n", "data:5"},
        {"x,y\n5%,1\n0.3,2\n0.4,3\n", "data:2"},
        {"x;y\n1,5;2\n2.5;3\n3,5;4\n", "data:3"},
        {"x,y\n", "no data rows"},
        {"\n", "empty"},
        {"\x1F\x8B\x08", "gzip"},
    };
    for (size_t i = 0; i < CF_COUNT(cases); i++)
        expect_refusal(load_text(cases[i][0], NULL), cases[i][1]);
}

static void ambiguous_numbers_name_the_option_that_settles_them(void **state)
{
    const char *tabs = "x\ty\n1,500\t2\n";
    expect_refusal(load_text(tabs, NULL), "--decimal comma");
    expect_table(load_text(tabs, LIST("decimal=comma")), "x,y\n1.5,2\n", NULL);
    expect_table(load_text(tabs, LIST("thousands=comma")), "x,y\n1500,2\n", NULL);
    expect_refusal(load_text("x,y\n1.2,2\n\"1,234\",3\n1.3,4\n", NULL), "data:3");
    const char *mangled = "t;T\n0,5;20.123.456\n1;2.012.346\n";
    expect_refusal(load_text(mangled, NULL), "spreadsheet");
    expect_table(load_text(mangled, LIST("thousands=point")), "t,T\n0.5,20123456\n1,2012346\n",
                 NULL);
    expect_table(load_text("x;y\n1.500;2\n", NULL), "x,y\n1.5,2\n", "--thousands point");
    expect_table(load_text("x;y\n1.500;2,5\n", NULL), "x,y\n1500,2.5\n", "--thousands point");
    expect_table(load_text("Rig B\n1,2\n3,4\n", NULL), "Rig B\n1.2\n3.4\n", "--delimiter comma");
}

static void options_override_each_guess(void **state)
{
    expect_table(load_text("0,1\n5,6\n", LIST("header-line=1")), "0 (-),1 (-)\n5,6\n", NULL);
    expect_table(load_text("x,y\n5,6\n", LIST("skip-lines=1", "header-line=none")), "c1,c2\n5,6\n",
                 NULL);
    expect_table(load_text("a,b\nfoo,bar\n1,2\n", LIST("units-line=2")), "a (foo),b (bar)\n1,2\n",
                 NULL);
    expect_table(load_text("a,b\nm,s\n1,2\n", LIST("header-line=2")), "m,s\n1,2\n", NULL);
    expect_table(load_text("a:b\n1:20\n3:40\n5:60\n", LIST("delimiter=:", "last-line=3")),
                 "a,b\n1,20\n3,40\n", NULL);
    expect_table(load_text("id,x\n#1,2\n", LIST("comment=none")), "id,x\n\"#1\",2\n", NULL);
    expect_table(load_text("x,y\n1,2\nREM 3\n", LIST("comment=REM")), "x,y\n1,2\n", NULL);
    expect_table(load_text("run,x\n01,2\n2a,3\n3,4\n", LIST("text=run")),
                 "run,x\n01,2\n2a,3\n3,4\n", NULL);
    expect_refusal(load_text("run,x\n1,2\n", LIST("text=rnu")), "did you mean");
    expect_refusal(load_text("x\n1\n", LIST("decimal=dash")), "point or comma");
    expect_refusal(load_text("x\n1\n", LIST("encoding=klingon")), "no encoding");
}

static void dates_and_clocks_become_seconds(void **state)
{
    expect_all(LIST("t,y\n2024-02-28 23:59:30,1\n2024-02-29 00:00:30.25,2\n",
                    "t,y\n23:59:30,1\n00:00:30.25,2\n",
                    "t;y\n31.12.2023 23:59:30;1\n01.01.2024 00:00:30,25;2\n",
                    "t,y\n01/13/2024 11:59:30 AM,1\n01/13/2024 12:00:30.25 PM,2\n",
                    "t,y\n2024-03-31T01:59:30+01:00,1\n2024-03-31T03:00:30.25+02:00,2\n",
                    "t,y\n28-Feb-2023 23:59:30,1\n01-Mar-2023 00:00:30.25,2\n",
                    "t,y\n00:10.0,1\n01:10.25,2\n"),
               "t (s),y\n0,1\n60.25,2\n", NULL);
    expect_table(load_text("t y\n2024-01-01 12:00:00 1\n2024-01-03 12:00:01 2\n", NULL),
                 "date (s),t (s),y\n0,0,1\n172800,172801,2\n", NULL);
    const char *dates = "d,y\n01/02/2023,1\n01/03/2023,2\n";
    expect_refusal(load_text(dates, NULL), "--date-order");
    expect_table(load_text(dates, LIST("date-order=mdy")), "d (s),y\n0,1\n86400,2\n", NULL);
    expect_table(load_text(dates, LIST("date-order=dmy")), "d (s),y\n0,1\n2419200,2\n", NULL);
    expect_table(load_text(dates, LIST("text=d")), dates, NULL);
}

static loaded load_encoded(const char *text, const char *encoding)
{
    char bytes[512];
    char *from = (char *)text;
    char *to = bytes;
    size_t left = strlen(text);
    size_t room = sizeof bytes;
    iconv_t converter = iconv_open(encoding, "UTF-8");
    assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
    iconv_close(converter);
    return load(LIST(scratch_bytes("encoded", bytes, sizeof bytes - room)), NULL);
}

static void encodings_are_recognised(void **state)
{
    const char *western = "Größe (µm),Température (°C)\n1,2\n";
    const char *russian = "Давление (кПа),d (мм),T (°С)\n1,2,3\n";
    for (const char *const *name = LIST("UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32", "CP1252");
         *name; name++)
        expect_table(load_encoded(western, *name), western, NULL);
    expect_table(load_encoded(russian, "CP1251"), russian, NULL);
    expect_table(load_encoded("d (мм),y\n1,2\n", "CP1251"), "d (мм),y\n1,2\n", NULL);
    expect_all(LIST("\uFEFFé (°C)\n1\n", "e\u0301 (°C)\n1\n", "é (\260C)\n1\n", "é (Â°C)\n1\n",
                    "é (\uFFFDC)\n1\n", "é (?C)\n1\n"),
               "é (°C)\n1\n", NULL);
}

static void written_text_stays_text_and_reads_back(void **state)
{
    const char *guarded =
        "\"'=n\",x\n\"'=1+1\",-1\n\"'-a\",2\n\"'@b\",3\n\"'+c\",4\n\"a \"\"b\"\", c\nd\",5\n";
    expect_table(load_text("=n,x\n=1+1,-1\n-a,2\n@b,3\n+c,4\n\"a \"\"b\"\", c\nd\",5\n", NULL),
                 guarded, NULL);
    loaded again = load_text(guarded, NULL);
    expect_table(again, guarded, NULL);
    assert_string_equal(column_of(again, "=n")->labels[0], "=1+1");
}

static void labels_typed_in_two_ways_are_pointed_out(void **state)
{
    const char *text = "phase,x\nsolid,1\nSolid,2\n";
    expect_table(load_text(text, NULL), text, "'solid' and 'Solid'");
}

static void lines_with_no_column_are_refused(void **state)
{
    const char *path =
        scratch_file("none.txt", "a\nb:\t4.5 mg\nnote\n\n1) x\n\t\tWeight\tT\tT\n1\t2\t3\t4\n");
    assert_fails(try_run("corrfit table %s --units-line 2 --last-line 6", path), 2,
                 "no column of data");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_with_no_column_are_refused),
        cmocka_unit_test(delimiters_and_line_ends_do_not_matter),
        cmocka_unit_test(numbers_are_read_as_people_write_them),
        cmocka_unit_test(units_come_from_headers_or_their_own_row),
        cmocka_unit_test(titles_comments_and_footers_are_passed_over),
        cmocka_unit_test(lines_that_might_be_data_are_never_dropped_silently),
        cmocka_unit_test(every_column_gets_a_name_of_its_own),
        cmocka_unit_test(marks_of_missing_values_depend_on_the_column),
        cmocka_unit_test(damage_is_reported_at_its_line),
        cmocka_unit_test(ambiguous_numbers_name_the_option_that_settles_them),
        cmocka_unit_test(options_override_each_guess),
        cmocka_unit_test(dates_and_clocks_become_seconds),
        cmocka_unit_test(encodings_are_recognised),
        cmocka_unit_test(written_text_stays_text_and_reads_back),
        cmocka_unit_test(labels_typed_in_two_ways_are_pointed_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
