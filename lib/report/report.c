/* The options that ask for reports, and the files that they give. */
#include "report/plot.h"

const cf_option cf_report_options[] = {
    {"report", "FILE.html", CF_OPTION_OUTPUT, "write a self-contained report with plots"},
    {"plots", "DIR", CF_OPTION_OUTPUT, "save each figure with its gnuplot script and data"},
    {"plot-format", "svg|png|pdf", CF_OPTION_CHOICE | CF_OPTION_VIEW,
     "of the figures that --plots saves (default svg)"},
    {"markdown", "FILE.md", CF_OPTION_OUTPUT, "write the text and tables as Markdown"},
    {"latex", "FILE.tex", CF_OPTION_OUTPUT, "write the text and tables as LaTeX"},
    {0}};

bool cf_report_wants_figures(const cf_args *args)
{
    return cf_args_has(args, "report") || cf_args_has(args, "plots");
}

/* Stages the text, and frees it. */
static cf_status stage_text(cf_outputs *outputs, const char *path, cf_text *text, cf_error *error)
{
    cf_status status =
        text->failed ? cf_no_memory(error)
                     : cf_outputs_add(outputs, path, cf_text_string(text), text->length, error);
    cf_text_free(text);
    return status;
}

/* "03-error-against-T_w": only characters that are safe in any file system and in a script. */
static const char *file_stem(cf_arena *arena, size_t number, const char *name)
{
    enum { LONGEST = 60 };
    cf_text stem = {0};
    cf_text_printf(&stem, "%02zu", number);
    bool at_break = true;
    for (const char *at = name; *at && stem.length < LONGEST; at++) {
        bool is_safe = (*at >= 'a' && *at <= 'z') || (*at >= 'A' && *at <= 'Z') ||
                       (*at >= '0' && *at <= '9') || *at == '_';
        if (is_safe)
            cf_text_printf(&stem, "%s%c", at_break ? "-" : "", *at);
        at_break = !is_safe;
    }
    return cf_text_finish(&stem, arena);
}

typedef struct plot_folder {
    const char *path;
    cf_plot_format format;
    cf_outputs *outputs;
    json_t **notes;
    cf_arena arena;
} plot_folder;

static cf_status stage_part(plot_folder *folder, const char *stem, const char *extension,
                            cf_text *text, cf_error *error)
{
    const char *path = cf_arena_printf(&folder->arena, "%s/%s.%s", folder->path, stem, extension);
    text->failed |= folder->arena.failed;
    return stage_text(folder->outputs, path, text, error);
}

static cf_status stage_figure(plot_folder *folder, const cf_figure *figure, size_t number,
                              cf_error *error)
{
    const char *stem = file_stem(&folder->arena, number, figure->name);
    cf_text text = {0};
    cf_plot_data(figure, &text);
    CF_TRY(stage_part(folder, stem, "dat", &text, error));
    cf_plot_script(figure, folder->format, stem, &text);
    CF_TRY(stage_part(folder, stem, "gp", &text, error));
    cf_status drawn = cf_plot_draw(figure, folder->format, &text, error);
    if (drawn == CF_OK)
        return stage_part(folder, stem, cf_plot_extension(folder->format), &text, error);
    cf_text_free(&text);
    if (drawn == CF_NO_MEMORY)
        return drawn;
    if (folder->notes)
        cf_warning_add(folder->notes, "no-plots", "figures are missing: %s", error->cause);
    return CF_OK;
}

cf_status cf_report_plots(const cf_doc *doc, const char *folder, cf_plot_format format,
                          cf_outputs *outputs, json_t **notes, cf_error *error)
{
    plot_folder target = {.path = folder, .format = format, .outputs = outputs, .notes = notes};
    cf_status status = CF_OK;
    size_t number = 0;
    for (size_t i = 0; status == CF_OK && i < doc->count; i++)
        if (doc->blocks[i].type == CF_BLOCK_FIGURE && doc->blocks[i].figure->series_count > 0)
            status = stage_figure(&target, doc->blocks[i].figure, ++number, error);
    if (number == 0 && notes)
        cf_warning_add(notes, "no-plots", "this result has no figures to save in %s", folder);
    cf_arena_release(&target.arena);
    return status;
}

cf_status cf_report_stage(const cf_result *result, const cf_args *args, cf_outputs *outputs,
                          json_t **notes, cf_error *error)
{
    cf_text text = {0};
    if (cf_args_has(args, "plot-format") && !cf_args_has(args, "plots"))
        return cf_refuse(error, "--plot-format", "name a folder for the figures with --plots DIR",
                         "there are no figure files for it to apply to");
    if (cf_args_has(args, "report")) {
        cf_status status = cf_report_html(result, &text, notes, error);
        if (status != CF_OK) {
            cf_text_free(&text);
            return status;
        }
        CF_TRY(stage_text(outputs, cf_args_text(args, "report"), &text, error));
    }
    if (cf_args_has(args, "markdown")) {
        cf_report_markdown(result, &text);
        CF_TRY(stage_text(outputs, cf_args_text(args, "markdown"), &text, error));
    }
    if (cf_args_has(args, "latex")) {
        cf_report_latex(result, &text);
        CF_TRY(stage_text(outputs, cf_args_text(args, "latex"), &text, error));
    }
    if (!cf_args_has(args, "plots"))
        return CF_OK;
    cf_plot_format format = (cf_plot_format)cf_args_choice(args, "plot-format", CF_PLOT_SVG);
    return cf_report_plots(&result->doc, cf_args_text(args, "plots"), format, outputs, notes,
                           error);
}
