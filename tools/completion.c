/* The bash completion script. */
#include "help.h"

#include <string.h>

static void add_choices(cf_text *text, const cf_option *option)
{
    cf_text_printf(text, "        --%s) words='", option->name);
    for (const char *at = option->value; *at; at++)
        cf_text_add_bytes(text, *at == '|' ? " " : at, 1);
    cf_text_add(text, "' ;;\n");
}

static void add_command(cf_text *text, const command *chosen)
{
    option_groups groups = options_of(chosen);
    cf_text_printf(text, "    '%s '*)\n        case $previous in\n", chosen->name);
    for (size_t g = 0; groups.tables[g]; g++)
        for (const cf_option *option = groups.tables[g]; option->name; option++)
            if (option->flags & CF_OPTION_CHOICE)
                add_choices(text, option);
    cf_text_add(text, "        *) [[ $word == -* ]] && words='--help");
    for (size_t g = 0; groups.tables[g]; g++)
        for (const cf_option *option = groups.tables[g]; option->name; option++)
            cf_text_printf(text, " --%s", option->name);
    cf_text_add(text, "' ;;\n        esac ;;\n");
}

void write_completion(cf_text *text)
{
    cf_text_add(text, "_corrfit()\n{\n"
                      "    local word=${COMP_WORDS[COMP_CWORD]} words=\n"
                      "    local previous=${COMP_WORDS[COMP_CWORD - 1]}\n"
                      "    case \"${COMP_WORDS[*]:1:COMP_CWORD-1} \" in\n");
    for (const command *each = next_command(NULL); each; each = next_command(each))
        add_command(text, each);
    cf_text_add(text, "    *)\n        for name in --help --version");
    for (const command *each = next_command(NULL); each; each = next_command(each))
        cf_text_printf(text, " '%s'", each->name);
    cf_text_add(text, "; do\n"
                      "            ((COMP_CWORD == 1)) && words+=\" ${name%% *}\"\n"
                      "            [[ $name == \"$previous \"* ]] && words+=\" ${name#* }\"\n"
                      "        done ;;\n"
                      "    esac\n"
                      "    COMPREPLY=($(compgen -W \"$words\" -- \"$word\"))\n"
                      "}\n"
                      "complete -o default -o bashdefault -F _corrfit corrfit\n");
}
