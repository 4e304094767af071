/* Calling any described function with flat lists of doubles, as the self-test and COMSOL do. */
#include "emit/module.h"

const cf_code_item *cf_function_argument(const cf_code_function *function, cf_code_type type)
{
    for (size_t i = 0; i < function->argument_count; i++)
        if (function->arguments[i].type == type)
            return &function->arguments[i];
    return NULL;
}

bool cf_is_single_result(const cf_code_function *function, const cf_code_item *argument)
{
    return function->returns == CF_CODE_INT && argument->written && argument->length == 1;
}

typedef struct flat_call {
    cf_code *code;
    cf_text arrays, before, arguments, after;
    size_t read, written; /* places used in the two lists */
} flat_call;

/* Arrays go through locals, which are float where the function's are. */
static void pass_array(flat_call *call, size_t number, size_t length, bool written)
{
    const char *type = cf_code_type_name(call->code, CF_CODE_REAL);
    cf_text *loop = written ? &call->after : &call->before;
    cf_code_line(&call->arrays, 4, "%s array_%zu[%zu] = {0};", type, number, length);
    cf_text_printf(&call->arguments, "array_%zu", number);
    cf_code_line(loop, 4, "for (element = 0; element < %zu; element++)", length);
    if (written)
        cf_code_line(loop, 8, "out_values[%zu + element] = array_%zu[element];", call->written,
                     number);
    else
        cf_code_line(loop, 8, "array_%zu[element] = %sin_values[%zu + element];", number,
                     call->code->options.single ? "(float)" : "", call->read);
    *(written ? &call->written : &call->read) += length;
}

void cf_write_flat_call(cf_code *code, cf_text *text, const char *name,
                        const cf_code_example *example, const char *state)
{
    const cf_code_function *function = example->function;
    bool returns = function->returns != CF_CODE_VOID;
    flat_call call = {.code = code, .written = returns};
    for (size_t i = 0; i < function->argument_count; i++) {
        const cf_code_item *argument = &function->arguments[i];
        cf_text_add(&call.arguments, i > 0 ? ", " : "");
        if (argument->type == CF_CODE_STATE)
            cf_text_add(&call.arguments, state);
        else if (argument->type == CF_CODE_SIZE)
            cf_text_printf(&call.arguments, "%zu", example->rows);
        else if (argument->length == 0)
            cf_text_printf(&call.arguments, "%sin_values[%zu]",
                           code->options.single ? "(float)" : "", call.read++);
        else
            pass_array(&call, i + 1,
                       argument->length == CF_CODE_EACH_ROW ? example->rows : argument->length,
                       argument->written);
    }
    cf_code_line(text, 0, "static void %s(const double *in_values, double *out_values)", name);
    const char *arrays = cf_text_finish(&call.arrays, &code->arena);
    cf_text_printf(text, "{\n%s%s", arrays, *arrays ? "    int element;\n\n" : "");
    cf_text_add(text, call.read == 0 ? "    (void)in_values;\n" : "");
    cf_text_add(text, call.written == 0 ? "    (void)out_values;\n" : "");
    cf_text_add(text, cf_text_finish(&call.before, &code->arena));
    cf_code_line(text, 4, "%s%s(%s);", returns ? "out_values[0] = " : "", function->name,
                 cf_text_finish(&call.arguments, &code->arena));
    cf_text_printf(text, "%s}\n\n", cf_text_finish(&call.after, &code->arena));
}
