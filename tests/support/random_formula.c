#include "support/random_formula.h"

#include "support/support.h"

/* Each @ stands for a smaller formula, and each # for a name. */
static const char *const forms[] = {"(@ + @)",
                                    "(@ - @)",
                                    "@*@",
                                    "@/(@)",
                                    "(@ + @ - @)",
                                    "@*@*@",
                                    "(-@)",
                                    "(@)^2",
                                    "(@)^3",
                                    "(@)^7",
                                    "(@)^-2",
                                    "(@)^0.5",
                                    "(@)^(1/3)",
                                    "abs(@)^1.7",
                                    "(1 + abs(@))^tanh(@)",
                                    "pow(2, sin(@))",
                                    "exp(-abs(@))",
                                    "exp(@/9)",
                                    "ln(@)",
                                    "log10(2 + abs(@))",
                                    "sqrt(@)",
                                    "cbrt(@)",
                                    "sin(@)",
                                    "cos(pi*@)",
                                    "tan(tanh(@))",
                                    "asin(@/4)",
                                    "acos(tanh(@)/2)",
                                    "atan(@)",
                                    "sinh(@/5)",
                                    "cosh(@/5)",
                                    "erf(@)",
                                    "min(@, @)",
                                    "max(@, @, 0.7)",
                                    "if(@ < 1.1, @, @)",
                                    "if(@ >= @ and @ > 0.6, @, @)",
                                    "if(not @ <= 1.3 or @ == 9, @, @)",
                                    "if(@, @, 2)",
                                    "(1 + (0.7 < @ < 1.6))",
                                    "(@ != 4)*@",
                                    "(1 + 2*# - 0.5*#^2 + #*#^3 + 0.1*#^2*#)"};

static size_t pick(uint64_t *seed, size_t count)
{
    return (size_t)random_uniform(seed, 0, (double)count) % count;
}

static void add_formula(cf_text *text, uint64_t *seed, const char *const *names, size_t count,
                        int depth)
{
    if (depth == 0 || pick(seed, 8) == 0) {
        if (pick(seed, 4) == 0)
            cf_text_printf(text, "%.3g", random_uniform(seed, 0.2, 3));
        else
            cf_text_add(text, names[pick(seed, count)]);
        return;
    }
    for (const char *at = forms[pick(seed, CF_COUNT(forms))]; *at; at++) {
        if (*at == '@')
            add_formula(text, seed, names, count, depth - 1);
        else if (*at == '#')
            cf_text_add(text, names[pick(seed, count)]);
        else
            cf_text_add_bytes(text, at, 1);
    }
}

const char *random_formula(uint64_t *seed, const char *const *names, size_t count, int depth)
{
    cf_text text = {0};
    add_formula(&text, seed, names, count, depth);
    const char *formula = textf("%s", cf_text_string(&text));
    cf_text_free(&text);
    return formula;
}
