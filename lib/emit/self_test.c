/* A program that checks a module, as the host's compiler built it, against the library's values. */
#include "emit/module.h"

#include "core/number.h"

#include <string.h>

typedef struct test_program {
    cf_code *code;
    cf_text examples;
    cf_text cases;
    size_t count;
    size_t widest;
} test_program;

static const char *write_values(test_program *test, const char *role, const double *values,
                                size_t count)
{
    if (count == 0)
        return "NULL";
    const char *name = cf_arena_printf(&test->code->arena, "self_test_%s_%zu", role, test->count);
    cf_code_array(test->code, &test->examples, CF_CODE_DOUBLE, name, values, count, 0);
    return name;
}

static void write_example(test_program *test, const cf_code_example *example, const char *state)
{
    size_t given_width = cf_code_example_width(example, false);
    size_t expected_width = cf_code_example_width(example, true);
    test->count++;
    test->widest = expected_width > test->widest ? expected_width : test->widest;
    const char *call = cf_arena_printf(&test->code->arena, "self_test_call_%zu", test->count);
    const char *given = write_values(test, "given", example->given, example->calls * given_width);
    const char *expected =
        write_values(test, "expected", example->expected, example->calls * expected_width);
    cf_text_add(&test->examples, given_width + expected_width > 0 ? "\n" : "");
    cf_write_flat_call(test->code, &test->examples, call, example, state);
    cf_code_line(&test->cases, 4, "{\"%s\", %s, %zu, %s, %zu, %s, %zu, %s},",
                 example->function->name, call, example->calls, given, given_width, expected,
                 expected_width, cf_rounded(example->tolerance, 2).text);
}

cf_status cf_write_self_test(cf_module *module, cf_error *error)
{
    cf_code *code = module->code;
    for (size_t k = 0; k < code->closure_count; k++)
        if (code->closures[k]->example_count == 0)
            return cf_refuse(error, "--self-test", "state the inputs' ranges in a model file",
                             "no point was found at which %s has a value to test",
                             code->closures[k]->name);
    test_program test = {.code = code, .widest = 1};
    for (size_t k = 0; k < code->closure_count; k++) {
        const cf_closure *closure = code->closures[k];
        const char *state = cf_arena_printf(&code->arena, "&self_test_state_%zu", k + 1);
        if (closure->state_count > 0)
            cf_text_printf(&test.examples, "static %s_state self_test_state_%zu;\n\n",
                           closure->name, k + 1);
        for (size_t i = 0; i < closure->example_count; i++)
            write_example(&test, &closure->examples[i], state);
    }
    const char *examples = cf_text_finish(&test.examples, &code->arena);
    const char *values[] = {"notice",   cf_generated_by,
                            "module",   module->name,
                            "examples", cf_trim(&code->arena, examples, strlen(examples)),
                            "cases",    cf_text_finish(&test.cases, &code->arena),
                            "widest",   cf_arena_printf(&code->arena, "%zu", test.widest),
                            NULL};
    cf_text text = {0};
    cf_code_template(code, &text, "emit/self_test.c", values);
    cf_module_add_file(module, "_test.c", "a self-test program with reference values", &text);
    return cf_code_check(code, error);
}
