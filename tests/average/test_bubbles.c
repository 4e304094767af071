/* The bubbles command, on marks worked out by hand and on the simulated video. */
#include "support/support.h"

#define VIDEO "datasets/boiling-video/marks.csv --scale 0.005 --fps 20480"

static outcome bubbles(const char *csv, const char *options)
{
    return try_run("corrfit bubbles %s %s", scratch_file("in.csv", csv), options);
}

static void marks_become_maxima_and_frequencies_in_any_order(void **state)
{
    const char *rows[] = {"0,0,3,4,10\n",  "-3,-4,6,8,11\n", "0,0,3,4,12\n",
                          "-1,2,4,2,20\n", "-1,2,4,2,21\n",  "100,0,106,8,15\n"};
    const char *expected = "run,site,t (ms),d (mm),f (Hz),N_a (1/m^2)\n"
                           "1,1,1,1.875,,250000\n"
                           "1,2,5,1.25,,500000\n"
                           "1,1,11,0.625,100,500000\n";
    for (size_t step = 1; step < 6; step += 4) {
        const char *csv = "x1,y1,x2,y2,frame\n";
        for (size_t i = 0; i < 6; i++)
            csv = textf("%s%s", csv, rows[i * step % 6]);
        assert_string_equal(bubbles(csv, "--scale 0.125 --fps 1000 --start-frame 10 --area 4").out,
                            expected);
    }
}

static void boxes_radii_and_units_give_the_diameter(void **state)
{
    const char *options = "--fps 1000 --json";
    const json_t *box =
        bubbles("x1,y1,x2,y2,frame\n0,0,3,4,1\n", textf("%s --scale 2 --marks box", options)).json;
    assert_near(number_at(box, "nucleations.0.d"), 7, 0);
    const json_t *radius = bubbles("x (um),y (um),radius (um),frame\n500,0,40,1\n", options).json;
    assert_near(number_at(radius, "nucleations.0.d"), 0.08, 1e-15);
    assert_near(number_at(radius, "sites.0.x"), 0.5, 1e-15);
    const json_t *named = bubbles("u,v,size,frame\n1,1,3,1\n",
                                  textf("%s --scale 1 --centre u,v --diameter size", options))
                              .json;
    assert_near(number_at(named, "nucleations.0.d"), 3, 0);
}

static void columns_with_no_header_are_taken_in_the_usual_order(void **state)
{
    outcome result = bubbles("0 0 3 4 1 7\n0 0 6 8 2 9\n", "--scale 1 --fps 1000");
    assert_string_equal(result.out, "run,site,t (ms),d (mm),f (Hz)\n7,1,1,5,\n9,2,2,10,\n");
    assert_contains(result.err, "columns-guessed");
}

static void a_track_belongs_where_it_was_born(void **state)
{
    const char *csv = "track,frame,x,y,diameter\n"
                      "7,3,5,0,2\n7,1,0,0,1\n7,2,1,0,4\n"
                      "8,11,0.01,0,1\n8,12,3,3,2\n8,13,6,6,1\n8,14,9,9,3\n";
    assert_string_equal(bubbles(csv, "--scale 1 --fps 1200").out,
                        "run,site,t (ms),d (mm),f (Hz),track\n"
                        "1,1,1.6666666666666667,4,,7\n1,1,11.666666666666666,3,100,8\n");
}

static void runs_share_sites_and_not_intervals(void **state)
{
    scratch_file("a.csv", "x,y,d,frame,start_frame\n0,0,1,5,0\n0,0,1,15,0\n");
    scratch_file("b.csv", "x,y,d,frame,start_frame\n0,0,1,16,10\n");
    assert_string_equal(run("corrfit bubbles $T/b.csv $T/a.csv --scale 1 --fps 1000").out,
                        "run,site,t (ms),d (mm),f (Hz)\na,1,5,1,\na,1,15,1,100\nb,1,6,1,\n");
}

static void gaps_split_a_bubble_unless_they_are_bridged(void **state)
{
    const char *csv = "x,y,d,frame\n0,0,1,2\n0,0,2,4\n0,0,3,6\n0,0,2,8\n";
    const json_t *split = bubbles(csv, "--scale 1 --fps 1000 --json").json;
    assert_near(number_at(split, "counts.nucleations"), 4, 0);
    assert_true(has_warning(split, "frames-missing"));
    assert_true(has_warning(split, "frequency-unresolved"));
    const json_t *bridged = bubbles(csv, "--scale 1 --fps 1000 --max-gap 1 --json").json;
    assert_near(number_at(bridged, "counts.nucleations"), 1, 0);
    assert_near(number_at(bridged, "nucleations.0.t"), 6, 0);
    assert_int_equal(json_array_size(cf_json_at(bridged, "warnings")), 0);
}

static void doubtful_marks_are_warned_of(void **state)
{
    const json_t *result =
        bubbles("id,x,y,d,frame\n1,0,0,1,1\n2,0,0,2,1\n3,0,0,0,9\n4,0.1,0,1,5\n5,,0,1,5\n",
                "--scale 1 --fps 1000 --start-frame 2 --site-size 0.06 --json")
            .json;
    assert_near(number_at(result, "counts.nucleations"), 2, 0);
    assert_near(number_at(result, "nucleations.0.d"), 2, 0);
    const char *codes[] = {"duplicate-marks", "rows-skipped", "before-start", "crowded-sites",
                           "columns-guessed"};
    for (size_t i = 0; i < CF_COUNT(codes); i++)
        assert_true(has_warning(result, codes[i]));
}

static void numbers_within_a_frame_are_not_trusted_as_tracks(void **state)
{
    const char *csv = "id,x,y,d,frame\n1,0,0,1,1\n1,9,9,1,2\n2,0,0,2,2\n";
    assert_true(has_warning(bubbles(csv, "--scale 1 --fps 1 --json").json, "tracks-jump"));
    const json_t *untracked = bubbles(csv, "--scale 1 --fps 1 --json --track none").json;
    assert_near(number_at(untracked, "counts.nucleations"), 2, 0);
}

static void bad_input_is_refused_with_its_place(void **state)
{
    const char *options = "--scale 1 --fps 1";
    assert_fails(bubbles("x,y,d,frame\n0,0,1,1\n0,0,-1,2\n", options), 2, "in.csv:3: d is -1");
    assert_fails(bubbles("x,y,d,frame\n0,0,1,1.5\n", options), 2, "in.csv:2: 1.5 is not a frame");
    assert_fails(bubbles("x,y,d,frame\n1e300,0,1,1\n", options), 2, "too far out");
    assert_fails(bubbles("x,y,d,frame\n0,0,0,1\n", options), 2, "diameter of 0");
    assert_fails(bubbles("x,y,frame\n0,0,1\n", options), 2, "no diameter or radius");
    assert_fails(bubbles("x1,y1,x2,frame\n0,0,1,1\n", options), 2, "y2");
    assert_fails(bubbles("x (s),y,d,frame\n0,0,1,1\n", options), 2, "mm");
    assert_fails(bubbles("x,y,d,frame\n0,0,1,1\n", "--fps 1"), 2, "--scale");
    assert_fails(bubbles("x,y,d,frame\n0,0,1,1\n", "--scale 1"), 2, "--fps");
    assert_fails(bubbles("x,y,d,frame\n0,0,1,1\n", "--scale 1 --fps 0"), 2, "--fps");
}

static void the_data_set_is_what_its_simulator_prints(void **state)
{
    assert_string_equal(run("$BUILD/simulators/boiling-video marks").out,
                        file_text("datasets/boiling-video/marks.csv"));
    assert_string_equal(run("$BUILD/simulators/boiling-video sites").out,
                        file_text("datasets/boiling-video/sites.csv"));
}

static void planted_sites_are_recovered(void **state)
{
    const json_t *result = run("corrfit bubbles " VIDEO " --json").json;
    const json_t *sites = cf_json_at(result, "sites");
    assert_int_equal(json_array_size(sites), 150);
    assert_near(3 * number_at(result, "counts.nucleations"), number_at(result, "counts.marks"), 0);
    size_t matched = 0;
    const char *line = strchr(file_text("datasets/boiling-video/sites.csv"), '\n');
    for (; line && line[1]; line = strchr(line + 1, '\n')) {
        char *rest;
        double x = strtod(line, &rest);
        double y = strtod(rest + 1, NULL);
        for (size_t i = 0; i < json_array_size(sites); i++) {
            const json_t *site = json_array_get(sites, i);
            matched += hypot(number_at(site, "x") - x, number_at(site, "y") - y) < 0.02;
        }
    }
    assert_int_equal(matched, 150);
}

static const json_t *recipe_model(const char *name)
{
    run("mkdir -p $T/fits && cp fits/video-%s.fit $T/fits && ln -sfn $PWD/datasets $T/datasets && "
        "corrfit run $T/fits/video-%s.fit",
        name, name);
    return run("cat $T/build/fits/video-%s/model.json", name).json;
}

static void the_recipes_recover_the_planted_laws(void **state)
{
    const json_t *density = recipe_model("site-density");
    assert_near(number_at(density, "parameters.m.value"), 2.5, 0.02);
    assert_relative(number_at(density, "parameters.N30.value"), 6e6, 0.01);

    assert_relative(number_at(recipe_model("frequency"), "parameters.A.value"), 0.2, 0.02);

    /* The volume mean of a lognormal population is exp(3 spread^2) times the arithmetic one. */
    const json_t *diameter = recipe_model("diameter");
    double b = number_at(diameter, "parameters.b.value");
    double c = number_at(diameter, "parameters.c.value");
    assert_near(b, 0.8, 0.1);
    assert_near(c, -0.4, 0.05);
    assert_relative(number_at(diameter, "parameters.A.value") * pow(24, b) * pow(35, c),
                    exp(3 * 0.2 * 0.2) * 0.05 * pow(24, 0.8) * pow(35, -0.4), 0.02);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_become_maxima_and_frequencies_in_any_order),
        cmocka_unit_test(boxes_radii_and_units_give_the_diameter),
        cmocka_unit_test(columns_with_no_header_are_taken_in_the_usual_order),
        cmocka_unit_test(a_track_belongs_where_it_was_born),
        cmocka_unit_test(runs_share_sites_and_not_intervals),
        cmocka_unit_test(gaps_split_a_bubble_unless_they_are_bridged),
        cmocka_unit_test(doubtful_marks_are_warned_of),
        cmocka_unit_test(numbers_within_a_frame_are_not_trusted_as_tracks),
        cmocka_unit_test(bad_input_is_refused_with_its_place),
        cmocka_unit_test(the_data_set_is_what_its_simulator_prints),
        cmocka_unit_test(planted_sites_are_recovered),
        cmocka_unit_test(the_recipes_recover_the_planted_laws),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
