#include "io/loading.h"

static const char simple[] = "x (mm),y\n1.5,4\n2.5,5\n3.5,6\n";

/* The files are written by h5py, pandas, netCDF4 and openpyxl. */
static loaded load_written(const char *name)
{
    static bool written;
    if (!written)
        run("$PYTHON tests/io/binary_files.py $T");
    written = true;
    return load(LIST(scratch(name)), NULL);
}

static void each_kind_of_hdf5_table_is_found(void **state)
{
    for (const char *const *name =
             LIST("vectors.h5", "lzf.h5", "matrix.h5", "compound.h5", "matlab.mat", "netcdf.nc",
                  "several.h5:/a", "several.h5:b/");
         *name; name++)
        expect_table(load_written(*name), simple, NULL);
    expect_table(load_written("matlab-matrix.mat"), "c1,c2\n1.5,4\n2.5,5\n3.5,6\n", NULL);
    expect_table(load_written("gaps.nc"), "t (hours),packed\n0,10.5\n1,\n2,11.5\n", NULL);
    expect_table(load_written("types.h5"),
                 "fixed,flag,half,kind,wide\nab,1,0.5,solid,é\n,0,1.5,gas,b\n", NULL);
    assert_contains(run("cat %s | corrfit table - -o -", scratch("matlab.mat")).out, simple);
}

static void pandas_frames_keep_their_order_types_and_index(void **state)
{
    const char *frame = "x (mm),n,s,y,b,t (s)\n1,7,a,4,1,0\n2,8,é,5,0,1.5\n3,9,,6,1,3\n";
    expect_table(load_written("pandas.h5:fixed"), frame, NULL);
    expect_table(load_written("pandas.h5:table"), frame, NULL);
    const char *indexed = "n,y,s,s2\n7,4,a,u\n8,5,é,v\n9,6,,u\n";
    for (const char *const *name = LIST("pandas.h5:levels", "pandas.h5:categories"); *name; name++)
        expect_table(load_written(*name), indexed, NULL);
    expect_table(load_written("pandas.h5:series"), "n,y\n7,4\n8,5\n9,6\n", NULL);
    expect_table(load_written("pandas.h5:objects"), "y\n4\n5\n6\n", "pickled");
}

static void hdf5_that_is_no_single_table_says_why(void **state)
{
    expect_refusal(load_written("several.h5"), "2 tables here: /a (2 columns of length 3), /b");
    expect_refusal(load_written("several.h5:/c"), "there is no /c");
    expect_refusal(load_written("lengths.h5"), "length 2");
    expect_refusal(load_written("unwritten.h5"), "never written");
    expect_refusal(load_written("half-written.h5"), "never written");
    expect_refusal(load_written("cut.h5"), "cut short");
    expect_table(load_written("loop.h5"), simple, NULL);
}

static void nothing_outside_the_file_is_read(void **state)
{
    expect_refusal(load_written("linked.h5"), "not followed");
    expect_refusal(load_written("linked.h5:/soft"), "not followed");
    expect_refusal(load_written("external.h5"), "not followed");
    expect_refusal(load_written("virtual.h5"), "not followed");
}

static void hdf5_round_trip_loses_nothing(void **state)
{
    const char *csv =
        "z,H/D,H_D,T (°C),when,a (b) "
        "(-)\n5e-324,0.1,1,,2024-01-01,\"'=x\"\n-0,1.7976931348623157e+308,2,3,,nan\n";
    const char *path = scratch_file("in.csv", csv);
    run("corrfit table %s --text when -o $T/one.h5 && corrfit table $T/one.h5 -o $T/two.h5 && cmp "
        "$T/one.h5 $T/two.h5",
        path);
    expect_table(load(LIST(scratch("two.h5")), NULL), csv, NULL);
    assert_string_equal(
        run("$PYTHON -c \"import h5py; f = h5py.File('$T/one.h5'); "
            "print(list(f['/'])[0], f['T'].attrs['units'], f['T'][1], f['when'].asstr()[0])\"")
            .out,
        "z °C 3.0 2024-01-01\n");
    assert_fails(try_run("corrfit table %s -o $T/bad.h5", scratch_file("bad.csv", "x\n1\n2x\n3\n")),
                 2, "bad.csv:3");
    assert_null(file_text(scratch("bad.h5")));
}

static void workbooks_are_read_like_text(void **state)
{
    expect_table(load_written("titled.xlsx"), simple, NULL);
    expect_table(load_written("sheets.xlsx"), simple, "'Second run'");
    expect_table(load_written("sheets.xlsx:Second run"), "z\n7\n8\n9\n", NULL);
    expect_refusal(load_written("sheets.xlsx:Frist"), "did you mean");
    expect_table(load_written("dates.xlsx"), "t (s),share\n0,0.25\n86400.5,0.5\n", NULL);
    expect_table(load_written("typed.xlsx"), "T,e,k\n1002,0.5,1.234\n967,0.25,2\n",
                 "--thousands point");
    expect_refusal(load_written("damaged.xlsx"), "damaged.xlsx:5: in column 'y'");
    expect_refusal(load_written("unsaved.xlsx"), "no saved value");
    expect_refusal(load_written("cut.xlsx"), "damaged");
    expect_table(load_written("by-hand.xlsx"), simple, NULL);
    expect_refusal(load_written("entities.xlsx"), "not a spreadsheet's XML");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_kind_of_hdf5_table_is_found),
        cmocka_unit_test(pandas_frames_keep_their_order_types_and_index),
        cmocka_unit_test(hdf5_that_is_no_single_table_says_why),
        cmocka_unit_test(nothing_outside_the_file_is_read),
        cmocka_unit_test(hdf5_round_trip_loses_nothing),
        cmocka_unit_test(workbooks_are_read_like_text),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
