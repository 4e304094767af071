/* Running gnuplot. Its three streams are files in memory, so that neither side can block on the
 * other and a child that dies early raises no SIGPIPE in the host. */
#include "report/plot.h"

#include <errno.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 3 };

static bool write_from_start(int file, const cf_text *text)
{
    for (size_t done = 0; done < text->length;) {
        ssize_t written = pwrite(file, text->bytes + done, text->length - done, (off_t)done);
        if (written < 0 && errno != EINTR)
            return false;
        done += written > 0 ? (size_t)written : 0;
    }
    return true;
}

static void read_from_start(int file, cf_text *text)
{
    char block[16384];
    ssize_t length = 0;
    for (off_t done = 0; (length = pread(file, block, sizeof block, done)) > 0; done += length)
        cf_text_add_bytes(text, block, (size_t)length);
}

/* Returns 0 or an errno value. */
static int start(const char *program, const int streams[STREAMS], pid_t *child)
{
    char name[] = "gnuplot";
    char no_start_files[] = "--default-settings";
    /* Named as a file, because gnuplot reads its standard input one byte at a time. */
    char script[] = "/dev/stdin";
    char *arguments[] = {name, no_start_files, script, NULL};
    posix_spawn_file_actions_t actions;
    int failure = posix_spawn_file_actions_init(&actions);
    if (failure)
        return failure;
    for (int stream = 0; !failure && stream < STREAMS; stream++)
        failure = posix_spawn_file_actions_adddup2(&actions, streams[stream], stream);
    if (!failure)
        failure = posix_spawnp(child, program, &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

/* gnuplot ends its complaint with the reason. */
static cf_status report_complaint(int stream, cf_error *error)
{
    cf_text complaint = {0};
    read_from_start(stream, &complaint);
    while (complaint.length > 0 && complaint.bytes[complaint.length - 1] == '\n')
        complaint.bytes[--complaint.length] = '\0';
    const char *all = cf_text_string(&complaint);
    const char *last = strrchr(all, '\n');
    last = last ? last + 1 : all;
    cf_error_set(error, CF_IO_FAILED, "gnuplot failed%s%s", *last ? ": " : "",
                 last + strspn(last, " "));
    cf_text_free(&complaint);
    return CF_IO_FAILED;
}

static cf_status run(const cf_text *script, const int streams[STREAMS], cf_text *picture,
                     cf_error *error)
{
    const char *chosen = getenv("CORRFIT_GNUPLOT");
    const char *program = chosen && *chosen ? chosen : "gnuplot";
    bool ready = streams[0] >= 0 && streams[1] >= 0 && streams[2] >= 0 &&
                 write_from_start(streams[STDIN_FILENO], script);
    pid_t child = 0;
    int failure = ready ? start(program, streams, &child) : errno;
    if (failure == ENOENT)
        return cf_fail(error, CF_IO_FAILED,
                       "%s was not found (Debian and Ubuntu have it in the package gnuplot-nox)",
                       program);
    if (failure)
        return cf_fail(error, CF_IO_FAILED, "cannot run %s: %s", program, strerror(failure));
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR)
        continue;
    read_from_start(streams[STDOUT_FILENO], picture);
    if (picture->failed)
        return cf_no_memory(error);
    if (status != 0 || picture->length == 0)
        return report_complaint(streams[STDERR_FILENO], error);
    return CF_OK;
}

cf_status cf_plot_draw(const cf_figure *figure, cf_plot_format format, cf_text *picture,
                       cf_error *error)
{
    cf_text script = {0};
    cf_plot_script(figure, format, NULL, &script);
    int streams[STREAMS];
    for (int stream = 0; stream < STREAMS; stream++)
        streams[stream] = memfd_create("gnuplot", MFD_CLOEXEC);
    cf_text_clear(picture);
    cf_status status = script.failed ? cf_no_memory(error) : run(&script, streams, picture, error);
    for (int stream = 0; stream < STREAMS; stream++)
        if (streams[stream] >= 0)
            close(streams[stream]);
    cf_text_free(&script);
    return status;
}
