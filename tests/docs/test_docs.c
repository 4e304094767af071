/* Runs every command that the manual and --help show, each page in its own copy of the root. */
#include "support/support.h"

#include "core/files.h"

#include <glob.h>
#include <unistd.h>

/* A root with the data and recipes, and the build under test in build/. */
static const char *fresh_root(const char *name)
{
    const char *root = scratch(name);
    run("mkdir -p %s/build && cp -r datasets fits notebooks-c lib %s && cd %s/build && "
        "ln -s $BUILD/corrfit $BUILD/simulators $BUILD/libcorrfit.* .",
        root, root, root);
    return root;
}

/* Blocks marked ```sh run in order in one shell. A block marked ```c NAME.c, or likewise for
 * another language, is first saved under that name. */
static const char *script_of(const char *page, const char *root_name)
{
    cf_text script = {0};
    for (const char *at = strstr(page, "\n```"); at; at = strstr(at + 1, "\n```")) {
        const char *body = strchr(at + 1, '\n');
        const char *end = body ? strstr(body, "\n```") : NULL;
        if (!end) {
            fail_msg("a code block is not closed");
            break;
        }
        const char *info = textf("%.*s", (int)(body - at - 4), at + 4);
        const char *text = textf("%.*s", (int)(end - body), body + 1);
        if (strcmp(info, "sh") == 0)
            cf_text_add(&script, text);
        else if (strchr(info, ' '))
            scratch_file(textf("%s/%s", root_name, strchr(info, ' ') + 1), text);
        at = end;
    }
    const char *whole = textf("%s", cf_text_string(&script));
    cf_text_free(&script);
    return whole;
}

static void check_links(const char *path, const char *page)
{
    for (const char *at = strstr(page, "]("); at; at = strstr(at + 1, "](")) {
        const char *target = textf("%.*s", (int)strcspn(at + 2, "#)"), at + 2);
        bool is_file = strchr(target, '.') && !strpbrk(target, ": ");
        if (is_file &&
            access(textf("%.*s%s", (int)(cf_path_name(path) - path), path, target), F_OK) != 0)
            fail_msg("%s links to %s, which does not exist", path, target);
    }
}

static void a_page_works(void **state)
{
    const char *path = *state;
    const char *page = file_text(path);
    const char *name = cf_path_name(path);
    check_links(path, page);

    const char *root = fresh_root(name);
    const char *script = script_of(page, name);
    /* The sanitized build has no shared library to link an example to. */
    if (is_sanitized() && strstr(script, "-lcorrfit"))
        skip();
    run("cd %s && bash -eo pipefail %s", root, scratch_file("script", script));
}

static void every_command_has_examples_that_work(void **state)
{
    const char *root = fresh_root("help");
    const char *names = run("corrfit --help | sed -n '/^Commands:/,/^$/s/^  \\([a-z]*\\( "
                            "[a-z][a-z]*\\)\\?\\)  .*/\\1/p'")
                            .out;
    size_t count = 0;
    for (const char *name = names; *name; name = strchr(name, '\n') + 1, count++) {
        const char *examples = run("corrfit %.*s --help | sed -n '/^Examples:/,/^$/s/^  //p'",
                                   (int)strcspn(name, "\n"), name)
                                   .out;
        assert_contains(examples, "corrfit ");
        run("cd %s && bash -eo pipefail %s", root, scratch_file("script", examples));
    }
    assert_int_equal(count, 15);
}

int main(int argc, char **argv)
{
    glob_t pages = {0};
    glob("README.md", 0, NULL, &pages);
    glob("docs/*.md", GLOB_APPEND, NULL, &pages);
    struct CMUnitTest *tests = calloc(pages.gl_pathc + 1, sizeof *tests);
    for (size_t i = 0; i < pages.gl_pathc; i++)
        tests[i] = (struct CMUnitTest){pages.gl_pathv[i], a_page_works,
                                       .initial_state = pages.gl_pathv[i]};
    tests[pages.gl_pathc] =
        (struct CMUnitTest)cmocka_unit_test(every_command_has_examples_that_work);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    int failed = _cmocka_run_group_tests("docs", tests, pages.gl_pathc + 1, NULL, NULL);
    free(tests);
    globfree(&pages);
    return failed;
}
