#include "fit/fitting.h"

json_t *fit_json(const char *arguments)
{
    return run("corrfit fit %s --json", arguments).json;
}

double value_of(const json_t *fit, const char *parameter)
{
    return number_at(fit, textf("parameters.%s.value", parameter));
}

double stderr_of(const json_t *fit, const char *parameter)
{
    return number_at(fit, textf("parameters.%s.stderr", parameter));
}

bool is_null(const json_t *json, const char *path)
{
    return json_is_null(cf_json_at(json, path));
}

const char *warning_text(const json_t *json, const char *code)
{
    for (size_t i = 0; i < json_array_size(cf_json_at(json, "warnings")); i++)
        if (strcmp(string_at(json, textf("warnings.%zu.code", i)), code) == 0)
            return string_at(json, textf("warnings.%zu.message", i));
    return "";
}

const char *simulated(const char *name, const char *header, size_t rows, row_maker fill)
{
    uint64_t seed = 1;
    cf_text text = {0};
    size_t width = 1;
    for (const char *at = header; *at; at++)
        width += *at == ',';
    cf_text_printf(&text, "%s\n", header);
    for (size_t row = 0; row < rows; row++) {
        double values[16] = {0};
        fill(row, &seed, values);
        for (size_t i = 0; i < width; i++)
            cf_text_printf(&text, "%.17g%s", values[i], i + 1 < width ? "," : "\n");
    }
    const char *path = scratch_file(name, cf_text_string(&text));
    cf_text_free(&text);
    return path;
}

column column_in(const char *csv, const char *name)
{
    column found = {.count = 0};
    size_t position = 0;
    size_t length = strlen(name);
    const char *at = csv;
    for (; strncmp(at, name, length) != 0 || !strchr(", \n", at[length]); position++) {
        at += strcspn(at, ",\n");
        if (*at++ != ',')
            fail_msg("there is no column %s", name);
    }
    for (at = strchr(at, '\n'); at && at[1]; at = strchr(at, '\n')) {
        at++;
        for (size_t i = 0; i < position; i++)
            at += strcspn(at, ",") + 1;
        assert_true(found.count < CF_COUNT(found.values));
        found.values[found.count++] = strchr(",\n", *at) ? NAN : strtod(at, NULL);
    }
    return found;
}

column curve_of(const char *model, const char *input, double low, double high)
{
    cf_text text = {0};
    cf_text_printf(&text, "%s\n", input);
    for (int i = 0; i <= 2000; i++)
        cf_text_printf(&text, "%.17g\n", low + (high - low) * i / 2000);
    const char *points = scratch_file("points.csv", cf_text_string(&text));
    cf_text_free(&text);
    return column_in(run("corrfit eval %s %s", model, points).out, "predicted");
}
