#include "emit/emit.h"

#include "core/number.h"
#include "emit/module.h"
#include "formula/tree.h"
#include "model/formula_model.h"

#include <math.h>
#include <string.h>

static const cf_option options[] = {
    {"name", "NAME", 0, "the closure's name, for one model (default: the model's own)"},
    {"prefix", "NAME", 0,
     "write all the models as one module, NAME.h and NAME.c, whose functions start with NAME_"},
    {"target", "LIST", CF_OPTION_REPEAT,
     "what to write beside the C files: fortran, python, modelica or comsol"},
    {"outside", "extrapolate|clamp|linear", CF_OPTION_CHOICE,
     "beyond the validity range, use the formula as it is (default), hold each input at its limit, "
     "or continue along the tangent"},
    {"blend", "SHARE", 0,
     "smooth each if, min and max within this share of its threshold, such as 5%"},
    {"inputs", "NAMES", CF_OPTION_REPEAT,
     "defined quantities that the host supplies itself, such as Ja,Re; they become the first "
     "arguments"},
    {"si", NULL, 0, "take and give SI units, whatever the model was fitted in"},
    {"float", NULL, 0, "use single precision, and measure what that loses"},
    {"self-test", NULL, 0, "also write NAME_test.c, a program that checks the compiled code"},
    {0}};

static const char *const target_names[] = {"c", "fortran", "python", "modelica", "comsol"};
static cf_target_writer *const target_writers[] = {cf_write_c, cf_write_fortran, cf_write_python,
                                                   cf_write_modelica, cf_write_comsol};

/* A model, and the name of its closure. */
typedef struct entry {
    const cf_model *model;
    const char *name;
} entry;

typedef struct emission {
    const cf_job *job;
    cf_result *result;
    cf_code_options options;
    bool targets[CF_COUNT(target_names)];
    const char *prefix; /* NULL for a module of each model */
    entry *entries;
    size_t entry_count;
    cf_scope functions; /* of all the modules, which must link together */
    cf_scope arguments; /* the users' names for all their inputs */
    json_t *closures;
} emission;

/* ---- Options ---- */

static cf_status read_targets(emission *work, cf_error *error)
{
    const char **words;
    size_t count = cf_args_list(work->job->args, "target", work->job->arena, &words);
    work->targets[0] = true;
    for (size_t i = 0; i < count; i++) {
        size_t target = cf_name_index(target_names, CF_COUNT(target_names), words[i]);
        if (target == CF_COUNT(target_names)) {
            cf_error_set(error, CF_BAD_INPUT, "there is no target '%s'", words[i]);
            cf_error_place(error, "--target");
            cf_error_suggest(error, words[i], target_names, CF_COUNT(target_names));
            return CF_BAD_INPUT;
        }
        work->targets[target] = true;
    }
    return cf_arena_check(work->job->arena, error);
}

static cf_status read_supplied(emission *work, cf_error *error)
{
    cf_arena *arena = work->job->arena;
    const char **names;
    size_t count = cf_args_list(work->job->args, "inputs", arena, &names);
    for (size_t i = 0; i < count; i++) {
        size_t length = strlen(names[i]);
        if (length > 2 && names[i][0] == '`' && names[i][length - 1] == '`')
            names[i] = cf_arena_slice(arena, names[i] + 1, length - 2);
        if (cf_name_index(names, i, names[i]) < i)
            return cf_refuse(error, "--inputs", NULL, "'%s' is named twice", names[i]);
    }
    work->options.inputs = names;
    work->options.input_count = count;
    return cf_arena_check(arena, error);
}

static cf_status read_options(emission *work, cf_error *error)
{
    const cf_args *args = work->job->args;
    work->options.single = cf_args_has(args, "float");
    work->options.si = cf_args_has(args, "si");
    work->options.outside = (cf_outside)cf_args_choice(args, "outside", CF_OUTSIDE_EXTRAPOLATE);
    CF_TRY(cf_args_share(args, "blend", &work->options.blend, error));
    if (work->options.blend >= 1)
        return cf_refuse(error, "--blend", "write a share, such as 5% or 0.05",
                         "a band of %s would reach past 0", cf_percent(work->options.blend).text);
    CF_TRY(read_supplied(work, error));
    return read_targets(work, error);
}

/* ---- Models and their names ---- */

static cf_status add_entry(emission *work, const cf_model *model, cf_error *error)
{
    entry *entries =
        cf_arena_grow(work->job->arena, work->entries, work->entry_count, sizeof *entries);
    if (!entries || !model)
        return cf_no_memory(error);
    work->entries = entries;
    entries[work->entry_count++] = (entry){model, model->name};
    cf_warnings_repeat(&work->result->warnings, cf_json_at(model->json, "catalog.warnings"));
    return CF_OK;
}

/* A file of several equations gives a closure for each. */
static cf_status add_model(emission *work, const cf_model *model, cf_error *error)
{
    const json_t *equations = json_object_get(model->json, "equations");
    if (json_array_size(equations) == 0)
        return add_entry(work, model, error);
    for (size_t i = 0; i < json_array_size(equations); i++) {
        json_t *json = cf_json_own(work->job->arena, json_copy(model->json));
        cf_model *equation;
        if (!json || json_object_del(json, "equations") != 0)
            return cf_no_memory(error);
        if (json_object_update(json, json_array_get(equations, i)) != 0)
            return cf_refuse(error, model->label, NULL, "the key 'equations' must hold objects");
        CF_TRY(cf_model_from_json(json, model->label, &equation, error));
        CF_TRY(add_entry(work, cf_model_own(work->job->arena, equation), error));
    }
    return CF_OK;
}

static const char *external_name(emission *work, const char *wanted)
{
    cf_scope scope = {.arena = work->job->arena, .language = CF_LANGUAGE_C_EXTERN};
    const char *name = cf_scope_add(&scope, wanted);
    if (strcmp(name, wanted) != 0)
        cf_warning_add(&work->result->warnings, "renamed",
                       "'%s' cannot be the name of a C function, so it is written as %s", wanted,
                       name);
    return name;
}

static cf_status name_closures(emission *work, cf_error *error)
{
    const cf_args *args = work->job->args;
    const char *chosen = cf_args_text(args, "name");
    if (chosen && work->entry_count > 1)
        return cf_refuse(error, "--name",
                         "give --prefix for one module, or pick one equation as model.json:OUTPUT",
                         "there are %zu closures, and one name cannot serve them all",
                         work->entry_count);
    if (cf_args_has(args, "prefix"))
        work->prefix = external_name(work, cf_args_text(args, "prefix"));
    for (size_t i = 0; i < work->entry_count; i++) {
        const char *name = chosen ? chosen : work->entries[i].name;
        if (work->prefix)
            name = cf_arena_printf(work->job->arena, "%s_%s", work->prefix, name);
        work->entries[i].name = external_name(work, name);
    }
    return cf_arena_check(work->job->arena, error);
}

/* A mistyped name must not pass in silence, but with several models each need not use them all. */
static cf_status check_supplied(emission *work, cf_error *error)
{
    for (size_t k = 0; k < work->options.input_count; k++) {
        const char *name = work->options.inputs[k];
        if (cf_scope_has(&work->arguments, name))
            continue;
        cf_scope known = cf_scope_inside(&work->arguments);
        for (size_t i = 0; i < work->entry_count; i++) {
            const cf_model *model = work->entries[i].model;
            const cf_formula_model *formula = cf_formula_of(model);
            for (size_t d = 0; formula && d < formula->definition_count; d++)
                cf_scope_reserve(&known, formula->definitions[d].name);
            for (size_t d = 0; d < model->input_count; d++)
                cf_scope_reserve(&known, model->inputs[d].name);
        }
        if (cf_scope_has(&known, name))
            return cf_refuse(error, "--inputs", "leave it out of the list",
                             "nothing needs '%s' once the other quantities are supplied", name);
        cf_error_set(error, CF_BAD_INPUT, "no model defines a quantity '%s'", name);
        cf_error_place(error, "--inputs");
        cf_error_suggest(error, name, known.names + work->arguments.count,
                         known.count - work->arguments.count);
        return CF_BAD_INPUT;
    }
    return CF_OK;
}

/* ---- The result ---- */

static json_t *variable_json(const cf_code_variable *variable, bool is_input)
{
    cf_variable plain = {variable->name, variable->unit, variable->min, variable->max};
    json_t *json = cf_variable_json(&plain, is_input);
    if (is_input)
        cf_json_set(&json, "identifier", cf_json_string(variable->identifier));
    return json;
}

static json_t *closure_json(const cf_closure *closure, const cf_module *module,
                            const cf_model *model)
{
    json_t *inputs = json_array();
    json_t *functions = json_array();
    for (size_t i = 0; i < closure->input_count; i++)
        cf_json_push(&inputs, variable_json(&closure->inputs[i], true));
    for (size_t i = 0; i < closure->function_count; i++)
        cf_json_push(&functions, cf_json_string(closure->functions[i]->name));
    bool single = module->code->options.single;
    return json_pack("{sssssososososo}", "name", closure->name, "module", module->name, "model",
                     cf_json_string(model->label), "inputs", inputs, "output",
                     variable_json(&closure->output, false), "functions", functions, "float_loss",
                     cf_json_number(single ? closure->float_loss : (double)NAN));
}

static void describe_closure(cf_doc *doc, cf_code *code)
{
    const cf_closure *closure = code->closure;
    cf_text signatures = {0};
    for (size_t i = 0; i < closure->function_count; i++)
        cf_text_printf(&signatures, "%s%s;", i > 0 ? "\n" : "", closure->functions[i]->signature);
    cf_doc_heading(doc, "%s", closure->name);
    cf_doc_verbatim(doc, "%s", cf_text_finish(&signatures, &doc->arena));
    for (size_t i = 0; i < closure->input_count; i++) {
        const cf_code_variable *input = &closure->inputs[i];
        cf_doc_field(doc, cf_doc_label(doc, input->identifier, input->unit), "%s",
                     cf_code_range_text(code, input->min, input->max));
    }
    cf_doc_field(doc, "output", "%s",
                 cf_doc_label(doc, closure->output.name, closure->output.unit));
    if (code->options.single)
        cf_doc_field(doc, "loss in single precision", "%s of the output",
                     cf_rounded(closure->float_loss, 2).text);
}

static void describe_files(emission *work)
{
    cf_doc *doc = &work->result->doc;
    const json_t *files = json_object_get(work->result->json, "files");
    cf_doc_title(doc, "Generated code");
    cf_doc_verdict(doc,
                   "%zu closure%s in %zu files. Include the header, compile the C file with "
                   "your program, and link with -lm.",
                   work->entry_count, cf_plural(work->entry_count), json_array_size(files));
    cf_doc_heading(doc, "Files");
    for (size_t i = 0; i < json_array_size(files); i++)
        cf_doc_field(doc, cf_json_string_at(json_array_get(files, i), "name"), "%s",
                     cf_json_string_at(json_array_get(files, i), "purpose"));
    if (work->entry_count > 1 && !work->prefix)
        cf_doc_paragraph(doc, "With --prefix NAME they become one module.");
}

/* ---- Modules ---- */

static cf_status claim(emission *work, const entry *item, const char *name, cf_error *error)
{
    if (cf_scope_has(&work->functions, name))
        return cf_refuse(error, item->model->label,
                         "emit them in separate runs with --name, or refit one with --name",
                         "two of the models would both define %s", name);
    cf_scope_reserve(&work->functions, cf_arena_string(work->job->arena, name));
    return CF_OK;
}

static cf_status add_closure(emission *work, cf_module *module, const entry *item, cf_error *error)
{
    cf_code *code = module->code;
    CF_TRY(claim(work, item, item->name, error));
    CF_TRY(cf_module_add(module, item->model, item->name, error));
    const cf_closure *closure = code->closure;
    for (size_t i = 0; i < closure->function_count; i++)
        if (*closure->functions[i]->suffix)
            CF_TRY(claim(work, item, closure->functions[i]->name, error));
    for (size_t i = 0; i < closure->input_count; i++)
        cf_scope_reserve(&work->arguments,
                         cf_arena_string(work->job->arena, closure->inputs[i].name));
    cf_json_push(&work->closures, closure_json(closure, module, item->model));
    describe_closure(&work->result->doc, code);
    return CF_OK;
}

static cf_status fill_module(emission *work, cf_module *module, const entry *entries, size_t count,
                             cf_error *error)
{
    module->code->file_scope.arena = &module->code->arena;
    for (size_t i = 0; i < count; i++)
        cf_scope_reserve(&module->code->file_scope, entries[i].name);
    for (size_t i = 0; i < count; i++)
        CF_TRY(add_closure(work, module, &entries[i], error));
    for (size_t target = 0; target < CF_COUNT(target_writers); target++)
        if (work->targets[target])
            CF_TRY(target_writers[target](module, error));
    return cf_args_has(work->job->args, "self-test") ? cf_write_self_test(module, error) : CF_OK;
}

static cf_status write_module(emission *work, const char *name, const entry *entries, size_t count,
                              cf_error *error)
{
    cf_code code = {.options = work->options, .warnings = &work->result->warnings};
    cf_module module = {.name = name, .code = &code, .result = work->result};
    cf_status status = fill_module(work, &module, entries, count, error);
    work->job->arena->failed |= code.arena.failed;
    cf_text_free(&module.declarations);
    cf_code_release(&code);
    return status;
}

/* Closures called a and a_test, say, would write over each other. */
static cf_status check_files_differ(const cf_result *result, cf_error *error)
{
    for (size_t i = 0; i < result->file_count; i++)
        for (size_t k = 0; k < i; k++)
            if (strcmp(result->files[i].name, result->files[k].name) == 0)
                return cf_refuse(error, NULL, "write them as one module with --prefix",
                                 "two of the models would both write %s", result->files[i].name);
    return CF_OK;
}

static cf_status write_modules(emission *work, cf_error *error)
{
    CF_TRY(read_options(work, error));
    for (size_t i = 0; i < work->job->model_count; i++)
        CF_TRY(add_model(work, work->job->models[i], error));
    if (work->entry_count == 0)
        return cf_refuse(error, NULL, NULL, "emit needs a model");
    CF_TRY(name_closures(work, error));
    if (work->prefix)
        CF_TRY(write_module(work, work->prefix, work->entries, work->entry_count, error));
    for (size_t i = 0; !work->prefix && i < work->entry_count; i++)
        CF_TRY(write_module(work, work->entries[i].name, &work->entries[i], 1, error));
    CF_TRY(check_supplied(work, error));
    return check_files_differ(work->result, error);
}

static cf_status run(const cf_job *job, cf_result *result, cf_error *error)
{
    emission work = {.job = job,
                     .result = result,
                     .functions.arena = job->arena,
                     .arguments.arena = job->arena,
                     .closures = json_array()};
    cf_json_set(&result->json, "files", json_array());
    cf_status status = result->json ? write_modules(&work, error) : cf_no_memory(error);
    cf_json_set(&result->json, "closures", work.closures);
    if (status == CF_OK)
        describe_files(&work);
    return status;
}

const cf_method cf_emit_method = {.name = "emit", .options = options, .run = run};
