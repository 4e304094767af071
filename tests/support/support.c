#include "support/support.h"

#include "core/files.h"

#include <ftw.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static cf_arena kept;
static const char *folder;
static pid_t owner;

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return remove(path);
}

static void clean_up(void)
{
    if (getpid() == owner)
        nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    cf_arena_release(&kept);
}

static void set_up(void)
{
    static char pattern[4096];
    if (folder)
        return;
    cf_format(pattern, sizeof pattern, "%s/corrfit-test-XXXXXX",
              getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    folder = mkdtemp(pattern);
    assert_non_null(folder);
    owner = getpid();
    atexit(clean_up);
    char *build = realpath(getenv("BUILD") ? getenv("BUILD") : "build", NULL);
    assert_non_null(build);
    setenv("BUILD", textf("%s", build), 1);
    setenv("PATH", textf("%s:%s", build, getenv("PATH")), 1);
    setenv("PYTHON", "/usr/bin/python3", 0);
    setenv("T", folder, 1);
    free(build);
}

CF_PRINTF(1, 0) static const char *vtextf(const char *format, va_list arguments)
{
    cf_text text = {0};
    cf_text_vprintf(&text, format, arguments);
    return cf_text_finish(&text, &kept);
}

const char *textf(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *text = vtextf(format, arguments);
    va_end(arguments);
    return text;
}

const char *scratch(const char *name)
{
    set_up();
    return textf("%s/%s", folder, name);
}

const char *scratch_bytes(const char *name, const void *bytes, size_t length)
{
    const char *path = scratch(name);
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, length, file), length);
    assert_int_equal(fclose(file), 0);
    return path;
}

const char *scratch_file(const char *name, const char *text)
{
    return scratch_bytes(name, text, strlen(text));
}

const char *file_text(const char *path)
{
    cf_text text = {0};
    cf_error error;
    cf_status status = cf_file_read(path, (size_t)1 << 30, &text, &error);
    const char *string = cf_text_finish(&text, &kept);
    return status == CF_OK ? string : NULL;
}

const char *reference(const char *name)
{
    const char *root = getenv("CORRFIT_REFERENCE_DATA");
    char *absolute = realpath(root ? root : "../shared/data/reference", NULL);
    if (!absolute)
        skip();
    const char *path = textf("%s/%s", absolute, name);
    free(absolute);
    return path;
}

bool is_sanitized(void)
{
    const char *flag = getenv("SANITIZED");
    return flag && *flag;
}

static const char *text_or_empty(const char *path)
{
    const char *text = file_text(path);
    return text ? text : "";
}

static outcome execute(const char *command)
{
    const char *script = scratch_file(".command", command);
    const char *out = scratch(".out");
    const char *err = scratch(".err");
    int raw = system(textf("sh '%s' < /dev/null > '%s' 2> '%s'", script, out, err));
    outcome result = {WEXITSTATUS(raw), text_or_empty(out), text_or_empty(err), NULL};
    bool crashed = !WIFEXITED(raw) || (result.status > 128 && result.status != 130);
    if (crashed || strstr(result.err, "Sanitizer") || strstr(result.err, "runtime error:")) {
        fprintf(stderr, "%s\n%s", command, result.err);
        fail_msg("the command crashed with status %d", result.status);
    }
    json_t *json = json_loads(result.out, 0, NULL);
    result.json = json ? cf_json_own(&kept, json) : NULL;
    return result;
}

outcome try_run(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *command = vtextf(format, arguments);
    va_end(arguments);
    return execute(command);
}

outcome run(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *command = vtextf(format, arguments);
    va_end(arguments);
    outcome result = execute(command);
    if (result.status != 0) {
        fprintf(stderr, "%s\n%.4000s%s", command, result.out, result.err);
        fail_msg("the command ended with status %d", result.status);
    }
    return result;
}

double number_at(const json_t *json, const char *path)
{
    double value = cf_json_number_at(json, path);
    if (isnan(value))
        fail_msg("no number at %s", path);
    return value;
}

const char *string_at(const json_t *json, const char *path)
{
    const char *string = cf_json_string_at(json, path);
    if (!string)
        fail_msg("no string at %s", path);
    return string ? string : "";
}

bool has_warning(const json_t *json, const char *code)
{
    const json_t *warnings = json_object_get(json, "warnings");
    if (!json_is_array(warnings))
        fail_msg("the result has no list of warnings");
    for (size_t i = 0; i < json_array_size(warnings); i++)
        if (strcmp(string_at(json_array_get(warnings, i), "code"), code) == 0)
            return true;
    return false;
}

double random_uniform(uint64_t *seed, double low, double high)
{
    /* Knuth's MMIX generator, with its weak low bits mixed away. */
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    uint64_t bits = (*seed ^ (*seed >> 32)) * 0xD6E8FEB86659FD93U;
    return low + (high - low) * (((double)(bits >> 12) + 0.5) * 0x1p-52);
}

double random_normal(uint64_t *seed)
{
    double radius = sqrt(-2 * log(random_uniform(seed, 0, 1)));
    return radius * cos(random_uniform(seed, 0, 2 * M_PI));
}

void check_near(double actual, double expected, double tolerance, const char *what,
                const char *file, int line)
{
    if (fabs(actual - expected) <= tolerance)
        return;
    print_error("%s is %.17g, not %.17g within %.3g\n", what, actual, expected, tolerance);
    _fail(file, line);
}

void check_contains(const char *text, const char *part, bool wanted, const char *file, int line)
{
    if (text && (strstr(text, part) != NULL) == wanted)
        return;
    fprintf(stderr, "'%s' is %s in:\n%.4000s\n", part, wanted ? "missing" : "present",
            text ? text : "(nothing)");
    _fail(file, line);
}

void check_ok(cf_status status, const cf_error *error, const char *file, int line)
{
    if (status == CF_OK)
        return;
    print_error("%s: %s\n", error->place, error->cause);
    _fail(file, line);
}

void check_fails(outcome result, int status, const char *part, const char *file, int line)
{
    if (result.status != status) {
        fprintf(stderr, "status %d, not %d:\n%s", result.status, status, result.err);
        _fail(file, line);
    }
    check_contains(result.err, part, true, file, line);
}
