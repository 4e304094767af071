/* Documents as a LaTeX fragment, with booktabs tables. */
#include "report/markup.h"
#include "report/report.h"

#include <string.h>

/* What TeX would take as markup, and the signs in units and results that pdfLaTeX lacks. A bracket
 * or a star is braced because it may follow the \\ that ends a row. */
static const char *const replacements[][2] = {{"\\", "\\textbackslash{}"},
                                              {"{", "\\{"},
                                              {"}", "\\}"},
                                              {"$", "\\$"},
                                              {"&", "\\&"},
                                              {"#", "\\#"},
                                              {"%", "\\%"},
                                              {"_", "\\_"},
                                              {"^", "\\textasciicircum{}"},
                                              {"~", "\\textasciitilde{}"},
                                              {"<", "\\textless{}"},
                                              {">", "\\textgreater{}"},
                                              {"|", "\\textbar{}"},
                                              {"`", "\\textasciigrave{}"},
                                              {"[", "{[}"},
                                              {"*", "{*}"},
                                              {"--", "-{}-"},
                                              {"−", "$-$"},
                                              {"≤", "$\\le$"},
                                              {"≥", "$\\ge$"},
                                              {"≈", "$\\approx$"},
                                              {"∞", "$\\infty$"},
                                              {"→", "$\\to$"},
                                              {"⋅", "$\\cdot$"}};

/* From U+0391 and U+03B1. Letters that TeX has no name for are Latin ones. */
static const char *const capital_greek[] = {
    "A",       "B",        "\\Gamma",   "\\Delta", "E",    "Z",     "H",      "\\Theta", "I",
    "K",       "\\Lambda", "M",         "N",       "\\Xi", "O",     "\\Pi",   "P",       "\\Sigma",
    "\\Sigma", "T",        "\\Upsilon", "\\Phi",   "X",    "\\Psi", "\\Omega"};
static const char *const small_greek[] = {
    "\\alpha",  "\\beta", "\\gamma", "\\delta",    "\\varepsilon", "\\zeta", "\\eta",
    "\\theta",  "\\iota", "\\kappa", "\\lambda",   "\\mu",         "\\nu",   "\\xi",
    "o",        "\\pi",   "\\rho",   "\\varsigma", "\\sigma",      "\\tau",  "\\upsilon",
    "\\varphi", "\\chi",  "\\psi",   "\\omega"};

static const char *greek_letter(const char *at)
{
    unsigned first = (unsigned char)at[0];
    unsigned second = (unsigned char)at[1];
    if ((first & 0xe0) != 0xc0 || (second & 0xc0) != 0x80)
        return NULL;
    unsigned code = (first & 0x1f) << 6 | (second & 0x3f);
    if (code >= 0x391 && code <= 0x3a9)
        return capital_greek[code - 0x391];
    return code >= 0x3b1 && code <= 0x3c9 ? small_greek[code - 0x3b1] : NULL;
}

/* Adds the character at `at`, and returns the bytes that it took. */
static size_t add_character(cf_text *text, const char *at)
{
    for (size_t i = 0; i < CF_COUNT(replacements); i++) {
        size_t length = strlen(replacements[i][0]);
        if (strncmp(at, replacements[i][0], length) == 0) {
            cf_text_add(text, replacements[i][1]);
            return length;
        }
    }
    const char *letter = greek_letter(at);
    if (letter)
        cf_text_printf(text, "$%s$", letter);
    else
        cf_text_add_bytes(text, (unsigned char)*at < ' ' ? " " : at, 1);
    return letter ? 2 : 1;
}

static void add_escaped(cf_text *text, const char *string)
{
    bool is_negative = string[0] == '-' && string[1] >= '0' && string[1] <= '9';
    cf_text_add(text, is_negative ? "$-$" : "");
    for (const char *at = string + (is_negative ? 1 : 0); *at;)
        at += add_character(text, at);
}

/* Not the verbatim environment, which a user's text could end and which never breaks a line. */
static void add_verbatim(cf_text *text, const char *lines)
{
    cf_text_add(text, "\\begin{flushleft}\\ttfamily\n");
    for (const char *at = lines; *at;) {
        if (*at == '\n' || *at == ' ')
            cf_text_add(text, *at++ == '\n' ? "\\mbox{}\\\\\n\\mbox{}" : "\\ ");
        else
            at += add_character(text, at);
    }
    cf_text_add(text, "\n\\end{flushleft}\n");
}

static void add_row(cf_text *text, const cf_block *block, size_t row)
{
    for (size_t column = 0; column < block->columns; column++) {
        size_t at = row * block->columns + column;
        cf_text_add(text, column ? " & " : "");
        add_escaped(text, at < block->cell_count ? block->cells[at] : "");
    }
    cf_text_add(text, " \\\\\n");
}

/* A tabular cannot run over a page, so a long table is set in parts, each with the header. The
 * box lets a wide one run into both margins alike. */
static void add_table(cf_text *text, const cf_block *block)
{
    enum { ROWS_ON_PAGE = 40 };
    size_t rows =
        block->columns && block->cell_count ? (block->cell_count - 1) / block->columns : 0;
    cf_text alignment = {0};
    for (size_t column = 0; column < block->columns; column++)
        cf_text_add(&alignment, cf_block_column_is_numeric(block, column) ? "r" : "l");
    for (size_t first = 1; first <= rows; first += ROWS_ON_PAGE) {
        cf_text_printf(text,
                       "\\begin{center}\\small\\makebox[0pt]{%%\n\\begin{tabular}{%s}\n\\toprule\n",
                       cf_text_string(&alignment));
        add_row(text, block, 0);
        cf_text_add(text, "\\midrule\n");
        for (size_t row = first; row <= rows && row < first + ROWS_ON_PAGE; row++)
            add_row(text, block, row);
        cf_text_add(text, "\\bottomrule\n\\end{tabular}}\n\\end{center}\n");
    }
    text->failed |= alignment.failed;
    cf_text_free(&alignment);
}

void cf_report_latex(const cf_result *result, cf_text *text)
{
    static const cf_markup latex = {.title = {"\\section*{", "}"},
                                    .heading = {"\\subsection*{", "}"},
                                    .warning = {"\\textbf{Warning:} ", ""},
                                    .fields = {"\\begin{description}\n", "\\end{description}\n"},
                                    .label = {"\\item[{", "}]"},
                                    .add_escaped = add_escaped,
                                    .add_verbatim = add_verbatim,
                                    .add_table = add_table};
    cf_text_add(text, "% For \\input, in a document that has \\usepackage{booktabs}.\n");
    cf_markup_render(&latex, result, text);
}
