/* The corrfit program: picks the command, and turns its outcome into an exit status. */
#include "help.h"
#include "run.h"
#include "terminal.h"

#include <gsl/gsl_errno.h>
#include <stdio.h>
#include <string.h>

/* corrfit runs its own threads, and OpenBLAS's would make results depend on their number. OpenBLAS
 * asks this function how many to start while it is being loaded, so answering it here also saves
 * starting them. main sets the number again, for builds that do not ask. */
void openblas_set_num_threads(int count);
CF_API int openblas_num_threads_env(void);

int openblas_num_threads_env(void)
{
    return 1;
}

static bool is_word(const char *word, const char *one, const char *other)
{
    return strcmp(word, one) == 0 || strcmp(word, other) == 0;
}

static bool asks_for_help(char *const *words)
{
    for (; *words && strcmp(*words, "--") != 0; words++)
        if (is_word(*words, "--help", "-h"))
            return true;
    return false;
}

/* True for "plan" and "plan grid". */
static bool is_first_word_of(const char *word, const command *whole)
{
    return strncmp(whole->name, word, strlen(word)) == 0 && whole->name[strlen(word)] == ' ';
}

/* Finds the command that the words start with, and moves past its one or two words. */
static cf_status take_command(char *const **words, const command **chosen, cf_error *error)
{
    char name[128];
    const char *first = *(*words)++;
    bool has_two = false;
    for (const command *each = next_command(NULL); each; each = next_command(each))
        has_two = has_two || is_first_word_of(first, each);
    if (!has_two)
        return find_command(first, chosen, error);
    if (**words && ***words != '-') {
        cf_format(name, sizeof name, "%s %s", first, *(*words)++);
        return find_command(name, chosen, error);
    }
    cf_error_set(error, CF_BAD_INPUT, "'%s' needs a second word", first);
    for (const command *each = next_command(NULL); each; each = next_command(each))
        if (is_first_word_of(first, each))
            cf_error_advise(error, "%s%s'corrfit %s'", error->advice,
                            *error->advice ? " or " : "use ", each->name);
    return CF_BAD_INPUT;
}

/* Help for the command that the words name, or for all that start with them, or for the program. */
static cf_status compose_help(cf_text *text, char *const *words, cf_error *error)
{
    const command *chosen = NULL;
    bool names_command = *words && **words != '-';
    for (const command *each = next_command(NULL); names_command && each;
         each = next_command(each)) {
        if (is_first_word_of(words[0], each) && (!words[1] || *words[1] == '-')) {
            cf_text_add(text, text->length ? "\n" : "");
            write_help(text, each);
        }
    }
    if (text->length > 0)
        return CF_OK;
    if (names_command)
        CF_TRY(take_command(&words, &chosen, error));
    write_help(text, chosen);
    return CF_OK;
}

/* Leaves the text empty when the words ask for work rather than for information. */
static cf_status compose_information(cf_text *text, char *const *words, cf_error *error)
{
    const command *chosen = NULL;
    if (is_word(*words, "help", "--help") || asks_for_help(words))
        return compose_help(text, words + is_word(*words, "help", "--help"), error);
    if (is_word(*words, "--version", "version")) {
        cf_text_add(text, "corrfit " CF_VERSION "\n");
    } else if (strcmp(*words, "--completion") == 0) {
        write_completion(text);
    } else if (strcmp(*words++, "--manual") == 0) {
        if (*words)
            CF_TRY(take_command(&words, &chosen, error));
        write_manual_page(text, chosen);
    }
    return CF_OK;
}

static cf_status obey(char *const *words, cf_arena *arena, bool *limit_exceeded, cf_error *error)
{
    cf_text text = {0};
    cf_status status = compose_information(&text, words, error);
    const char *information = cf_text_finish(&text, arena);
    CF_TRY(status);
    CF_TRY(cf_arena_check(arena, error));
    if (*information)
        return print_output(information, error);

    invocation call = {.args.progress = open_terminal()};
    CF_TRY(take_command(&words, &call.command, error));
    CF_TRY(parse_words(&call, arena, words, error));
    if (call.command->takes == TAKES_RECIPES)
        return run_recipes(&call, limit_exceeded, error);
    return carry_out(&call, limit_exceeded, error);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        cf_text text = {0};
        write_help(&text, NULL);
        fputs(cf_text_string(&text), stderr);
        cf_text_free(&text);
        return EXIT_BAD_INPUT;
    }
    gsl_set_error_handler_off();
    openblas_set_num_threads(1);

    cf_arena arena = {0};
    cf_error error;
    bool limit_exceeded = false;
    cf_status status = obey(argv + 1, &arena, &limit_exceeded, &error);
    cf_arena_release(&arena);
    if (status == CF_OK)
        return limit_exceeded ? EXIT_LIMIT : 0;
    print_error(&error);
    return status == CF_NO_SOLUTION   ? EXIT_NO_SOLUTION
           : status == CF_INTERRUPTED ? EXIT_INTERRUPTED
                                      : EXIT_BAD_INPUT;
}
