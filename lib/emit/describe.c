/* What a generated file says of each closure. It depends on the model alone, and not on where the
 * model's file lies, so the same model gives the same bytes. */
#include "emit/module.h"

#include "core/files.h"
#include "core/number.h"
#include "formula/formula.h"

#include <math.h>
#include <string.h>

enum { DIGITS = 4 };

static void add_equations(cf_text *text, const cf_closure *closure, const cf_model *model)
{
    if (closure->about) {
        cf_text_add(text, closure->about);
        return;
    }
    cf_doc doc = {0};
    model->kind->describe(model, &doc);
    for (size_t i = 0; i < doc.count; i++) {
        /* The comment wraps paragraphs to its own width. */
        cf_text block = {0};
        if (doc.blocks[i].type == CF_BLOCK_PARAGRAPH)
            cf_text_printf(&block, "%s\n", doc.blocks[i].text);
        else
            cf_doc_print(&(cf_doc){.blocks = &doc.blocks[i], .count = 1}, &block);
        cf_text_printf(text, "%s%s", i > 0 ? "\n" : "", cf_text_finish(&block, &doc.arena));
    }
    text->failed |= doc.arena.failed;
    cf_doc_release(&doc);
}

static void add_variable(cf_text *text, cf_code *code, const cf_code_variable *variable,
                         bool is_input)
{
    bool renamed = is_input && strcmp(variable->identifier, variable->name) != 0;
    cf_text_printf(text, "  %s", is_input ? variable->identifier : variable->name);
    if (*variable->unit)
        cf_text_printf(text, " (%s)", variable->unit);
    if (is_input)
        cf_text_printf(text, ": %s", cf_code_range_text(code, variable->min, variable->max));
    if (renamed)
        cf_text_printf(text, "; this is %s", cf_name_text(&code->arena, variable->name));
    if (variable->to_model.scale != 1 || variable->to_model.offset != 0)
        cf_text_printf(text, "; the model itself works in %s", variable->model_unit);
    cf_text_add(text, "\n");
}

static void add_derived(cf_text *text, const cf_model *model)
{
    const json_t *definitions = cf_json_at(model->json, "derived.definitions");
    if (json_array_size(definitions) > 0)
        cf_text_add(text, "\nIn the fit, these were computed from other columns\n");
    for (size_t i = 0; i < json_array_size(definitions); i++)
        cf_text_printf(text, "  %s\n", json_string_value(json_array_get(definitions, i)));
}

/* All but the one about standard errors, which a closure does not have. */
static void add_warnings(cf_text *text, const cf_model *model)
{
    const json_t *warnings = json_object_get(model->json, "warnings");
    const char *heading = "\nWarnings of the fit\n";
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *code = cf_json_string_at(json_array_get(warnings, i), "code");
        const char *message = cf_json_string_at(json_array_get(warnings, i), "message");
        if (code && message && strcmp(code, "no-stderr") != 0) {
            cf_text_printf(text, "%s  %s\n", heading, message);
            heading = "";
        }
    }
}

static void add_statistics(cf_text *text, const cf_model *model, const char *key, const char *title)
{
    static const struct {
        const char *label, *absolute, *relative;
    } figures[] = {{"largest", "max_abs", "max_rel"},
                   {"mean magnitude", "mae", "mape"},
                   {"root mean square", "rmse", "rmspe"}};
    const json_t *statistics = json_object_get(model->json, key);
    double count = cf_json_number_at(statistics, "n");
    if (!(count > 0))
        return;
    cf_text_printf(text, "\n%s, over %s points\n", title, cf_exact(count).text);
    for (size_t i = 0; i < CF_COUNT(figures); i++) {
        double absolute = cf_json_number_at(statistics, figures[i].absolute);
        double relative = cf_json_number_at(statistics, figures[i].relative);
        if (!isfinite(absolute))
            continue;
        cf_text_printf(text, "  %-17s %s%s%s", figures[i].label, cf_rounded(absolute, DIGITS).text,
                       *model->output.unit ? " " : "", model->output.unit);
        if (isfinite(relative))
            cf_text_printf(text, "; relative, %s", cf_percent(relative).text);
        cf_text_add(text, "\n");
    }
}

static void add_origin(cf_text *text, const cf_model *model)
{
    const char *source = cf_json_string_at(model->json, "catalog.source");
    const char *notes = cf_json_string_at(model->json, "catalog.notes");
    const char *norm = cf_json_string_at(model->json, "fit.norm");
    const char *measure = cf_json_string_at(model->json, "fit.error");
    const json_t *files = cf_json_at(model->json, "provenance.data");
    if (source)
        cf_text_printf(text, "\nSource: %s\n", source);
    if (notes && *notes)
        cf_text_printf(text, "%s\n", notes);
    if (json_array_size(files) > 0 && norm && measure)
        cf_text_printf(text, "\nFitted (%s, %s error) to these files, with their SHA-256\n", norm,
                       measure);
    else if (json_array_size(files) > 0)
        cf_text_add(text, "\nFitted to these files, with their SHA-256\n");
    for (size_t i = 0; i < json_array_size(files); i++) {
        const char *name = cf_json_string_at(json_array_get(files, i), "name");
        const char *checksum = cf_json_string_at(json_array_get(files, i), "sha256");
        cf_text_printf(text, "  %s\n    %s\n", name ? cf_path_name(name) : "",
                       checksum ? checksum : "not recorded");
    }
}

const char *cf_module_describe(cf_code *code, const cf_model *model)
{
    const cf_closure *closure = code->closure;
    const char *title = cf_json_string_at(model->json, "catalog.title");
    cf_text text = {0};
    cf_text_printf(&text, "%s%s%s\n\n", closure->name, title ? ": " : "", title ? title : "");
    add_equations(&text, closure, model);
    if (closure->input_count > 0)
        cf_text_add(&text, "\nInputs, with the validity range\n");
    for (size_t i = 0; i < closure->input_count; i++)
        add_variable(&text, code, &closure->inputs[i], true);
    cf_text_add(&text, "Output\n");
    add_variable(&text, code, &closure->output, false);
    add_derived(&text, model);
    add_statistics(&text, model, "statistics", "Error on the fitted data");
    add_statistics(&text, model, "validation", "Error on data held out");
    if (code->options.single && isfinite(closure->float_loss))
        cf_text_printf(&text, "\nSingle precision adds a measured error of %s of the output.\n",
                       cf_rounded(closure->float_loss, 2).text);
    add_warnings(&text, model);
    add_origin(&text, model);
    return cf_text_finish(&text, &code->arena);
}
