#include "io/loading.h"

/* These simulated exports are also the fuzzer's seeds. */
static loaded load_export(const char *name)
{
    return load(LIST(textf("tests/fuzz/seeds/text/%s", name)), NULL);
}

static const json_t *metadata_of(loaded result)
{
    assert_non_null(result.table);
    return result.table->sources[0].metadata;
}

static const cf_column *role(loaded result, const char *key)
{
    return column_of(result, string_at(metadata_of(result), key));
}

static void each_analyser_gives_the_same_run(void **state)
{
    for (const char *const *name =
             LIST("netzsch.txt", "universal-analysis.txt", "trios.txt", "stare.txt", "pyris.txt");
         *name; name++) {
        loaded result = load_export(*name);
        const cf_column *time = role(result, "time_column");
        const cf_column *temperature = role(result, "temperature_column");
        const cf_column *mass = role(result, "mass_column");
        assert_int_equal(result.table->rows, 4);
        assert_near(time->values[3], strcmp(time->unit, "min") == 0 ? 1 : 60, 0);
        assert_string_equal(temperature->unit, "°C");
        assert_memory_equal(temperature->values, ((double[]){25, 30, 30, 35}), 4 * sizeof(double));
        assert_near(mass->values[3], strcmp(mass->unit, "mg") == 0 ? 4.2 : 98, 0);
        assert_near(number_at(metadata_of(result), "sample_mass_mg"), 4.5, 0);
        assert_string_equal(string_at(metadata_of(result), "sample"), "simulated");
    }
}

static void curves_of_one_run_are_joined_and_others_are_named(void **state)
{
    expect_table(load_export("stare.txt"),
                 "Index,t (s),Ts (°C),Weight (mg),Heatflow (mW)\n0,0,25,4.5,-1\n1,30,30,4.4,-2\n"
                 "2,30,30,4.3,-3\n3,60,35,4.2,-4\n",
                 "stare.txt:3");
    expect_table(load_export("stare.txt:3"),
                 "Index,t (s),Ts (°C),Weight (mg)\n0,0,26,9\n1,9,27,8\n", NULL);
    expect_refusal(load_export("stare.txt:4"), "from 1 to 3");
    expect_refusal(load_text("#EXPORTTYPE:DATA\n##Temp./C;Mass/%\n", NULL), "no data rows");
}

static void a_pyris_table_gets_its_units(void **state)
{
    expect_table(load_text("Time,Unsubtracted Weight,Sample Temperature (K)\n0,4.5,300\n", NULL),
                 "Time (min),Unsubtracted Weight (mg),Sample Temperature (K)\n0,4.5,300\n", NULL);
}

static void labview_rows_may_leave_out_channels_and_comments(void **state)
{
    expect_table(
        load_text("LabVIEW Measurement\nY_Unit_Label\tDeg C\t\tg\nX_Dimension\tTime\t\tTime\n"
                  "X_Value\ta\tX_Value\tb\tComment\n0\t1\t0\t2\tlid on\n1\t3\t\t\n2\t4\t2\t5\n",
                  NULL),
        "X_Value (s),a (Deg C),X_Value_2 (s),b (g),Comment\n0,1,0,2,lid on\n1,3,,,\n2,4,2,5,\n",
        NULL);
}

static void loggers_and_oscilloscopes_get_a_time_axis(void **state)
{
    expect_table(load_export("segments.lvm"),
                 "X_Value (s),Bridge (Volts),segment\n0,1.25,1\n0.5,2.5,1\n10,3.75,2\n10.5,5,2\n",
                 NULL);
    expect_table(
        load_export("tektronix.csv"),
        "Time (s),CH1 (V),Time_2 (s),CH2 (A)\n0,1,0,5\n0.5,2,0.5,6\n1,3,1,7\n1.5,4,1.5,8\n", NULL);
    expect_table(load_export("rigol.csv"), "Time (s),CH1 (Volt)\n-1,1\n-0.5,2\n0,3\n", NULL);
    expect_table(load_export("keysight.csv"), "Time (s),CH1 (Volt),CH2 (Volt)\n-1,1,4\n0,2,5\n",
                 NULL);
}

/* The sizes and last values were counted in the files themselves, or read with h5py. */
static void every_reference_table_is_read_without_a_warning(void **state)
{
    static const struct {
        const char *file;
        size_t rows;
        size_t columns;
        const char *name;
        double last;
    } files[] = {
        {"chf/chf_public.csv", 24579, 11, "CHF", 1156.1},
        {"chf/public_data.csv", 24579, 15, "H/D", 125},
        {"regression/engel.csv", 235, 2, "foodexp", 750.320163419201},
        {"regression/ff_princeton.csv", 26, 2, "c1", 3.554e7},
        {"regression/nikuradse.csv", 362, 3, "c3", 970509.9672},
        {"regression/processed_hysteresis_data.csv", 30, 21, "pressure_kpa", 100.03},
        {"regression/stackloss.csv", 21, 4, "ACIDCONC", 91},
        {"dynamics/cascaded-tanks.csv", 1024, 5, "yVal", 3.7179},
        {"dynamics/exchanger.dat", 4000, 3, "c3", 95.5231},
        {"dynamics/heating_system.dat", 801, 3, "c3", 120.536},
        {"dynamics/tclab_sin_2_50_run_1.csv", 900, 5, "T1", 57.33},
        {"dynamics/tclab_sin_5_50_run_1.csv", 901, 5, "T1", 49.27},
        {"dynamics/tclab_step_50_run_1.csv", 901, 5, "T1", 61.84},
        {"dynamics/tclab_step_50_run_2.csv", 901, 5, "T1", 62.16},
        {"lab-files/labview-short.lvm", 10, 3, "Response (Trigger)", 1.212775},
        {"lab-files/labview-with-comments.lvm", 9, 5, "Pressão ABS.", 1.717152},
        {"lab-files/oscilloscope.csv", 2500, 2, "CH1", 2.28},
        {"nist/nonlinear/Misra1a.dat", 14, 2, "x", 760},
        {"nist/linear/Longley.dat", 16, 7, "x6", 1962},
        {"tga/instruments/mettler-stare.txt", 2251, 7, "t", 2250},
        {"tga/instruments/netzsch.txt", 270, 3, "Temp.", 699.641},
        {"tga/instruments/perkinelmer-pyris.txt", 1155, 8, "Sample Temperature", 696.23},
        {"tga/instruments/ta-trios.txt", 7742, 5, "segment", 4},
        {"tga/instruments/ta-universal-analysis.txt", 15577, 5, "Time", 129.7958},
        {"bubbles/subcooled-tracks.h5", 22952, 20, "frame", 8513},
        {"hdf5/compound.h5", 2399, 11, "frame", 4979},
        {"hdf5/pandas-fixed.h5", 6851, 18, "T_w", 98.22837998489288},
        {"hdf5/plain.h5", 31, 2, "counts", 1321},
    };
    for (size_t i = 0; i < CF_COUNT(files); i++) {
        loaded result = load(LIST(reference(files[i].file)), NULL);
        assert_string_equal(result.message, "");
        assert_int_equal(result.table->rows, files[i].rows);
        assert_int_equal(result.table->column_count, files[i].columns);
        assert_near(column_of(result, files[i].name)->values[files[i].rows - 1], files[i].last, 0);
    }
}

static void reference_files_with_no_sound_table_are_refused(void **state)
{
    assert_fails(try_run("corrfit table %s", reference("lab-files/damaged-numbers.csv")), 2,
                 "damaged-numbers.csv:2");
    expect_refusal(load(LIST(reference("hdf5/matlab73-nd-array.mat")), NULL),
                   "no table here: /data is an array of 4 dimensions");
    expect_refusal(load(LIST(reference("hdf5/netcdf4-video.nc")), NULL),
                   "no table here: /video is an array of 3 dimensions");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_analyser_gives_the_same_run),
        cmocka_unit_test(curves_of_one_run_are_joined_and_others_are_named),
        cmocka_unit_test(a_pyris_table_gets_its_units),
        cmocka_unit_test(labview_rows_may_leave_out_channels_and_comments),
        cmocka_unit_test(loggers_and_oscilloscopes_get_a_time_axis),
        cmocka_unit_test(every_reference_table_is_read_without_a_warning),
        cmocka_unit_test(reference_files_with_no_sound_table_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
