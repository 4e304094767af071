#include "io/package.h"

#include <expat.h>
#include <string.h>
#include <zip.h>

/* Excel's longest cell is 32,767 characters, and real sheets pack at most about 50 to 1. */
enum { LONGEST_TEXT = 1 << 17, MOST_PACKING = 250, DEEPEST = 64, BLOCK_BYTES = 1 << 16 };

struct cf_package {
    cf_reading *reading;
    zip_t *archive;
    size_t size;
    size_t unpacked;
};

typedef struct parsing {
    XML_Parser parser;
    const cf_xml_handlers *handlers;
    void *context;
    cf_text text;
    size_t depth;
    size_t unbroken; /* bytes since the last tag or text, which the parser has to hold */
    bool stopped;    /* by a handler */
} parsing;

static cf_status refuse_damaged(const cf_reading *reading, const char *reason, cf_error *error)
{
    return cf_refuse(error, reading->path, "copy it again, or open it in a spreadsheet and save it",
                     "the workbook is damaged: %s", reason);
}

static void close_archive(void *archive)
{
    zip_discard(archive);
}

cf_status cf_package_open(cf_reading *reading, const char *bytes, size_t size, cf_package **package,
                          cf_error *error)
{
    zip_error_t reason;
    zip_error_init(&reason);
    zip_source_t *source = zip_source_buffer_create(bytes, size, 0, &reason);
    zip_t *archive = source ? zip_open_from_source(source, ZIP_RDONLY, &reason) : NULL;
    cf_status status =
        archive ? CF_OK : refuse_damaged(reading, zip_error_strerror(&reason), error);
    zip_error_fini(&reason);
    if (!archive) {
        zip_source_free(source);
        return status;
    }
    cf_package opened = {reading, cf_arena_own(reading->arena, archive, close_archive), size, 0};
    *package = cf_arena_copy(reading->arena, &opened, 1, sizeof opened);
    return cf_arena_check(reading->arena, error);
}

bool cf_package_has(const cf_package *package, const char *part)
{
    return zip_name_locate(package->archive, part, ZIP_FL_NOCASE) >= 0;
}

size_t cf_package_unpacked(const cf_package *package)
{
    return package->unpacked;
}

static const char *local_name(const char *name)
{
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

const char *cf_xml_attribute(const char **attributes, const char *name)
{
    for (; *attributes; attributes += 2)
        if (strcmp(local_name(attributes[0]), name) == 0)
            return attributes[1];
    return "";
}

static void on_start(void *data, const char *name, const char **attributes)
{
    parsing *state = data;
    cf_text_clear(&state->text);
    state->unbroken = 0;
    if (++state->depth > DEEPEST)
        XML_StopParser(state->parser, XML_FALSE);
    else if (state->handlers->start)
        state->handlers->start(state->context, local_name(name), attributes);
}

static void on_end(void *data, const char *name)
{
    parsing *state = data;
    state->depth--;
    if (state->stopped || !state->handlers->end)
        return;
    state->stopped =
        !state->handlers->end(state->context, local_name(name), cf_text_string(&state->text));
    if (state->stopped)
        XML_StopParser(state->parser, XML_FALSE);
}

static void on_text(void *data, const char *text, int length)
{
    parsing *state = data;
    state->unbroken = 0;
    if (state->text.length < LONGEST_TEXT)
        cf_text_add_bytes(&state->text, text, (size_t)length);
}

/* Workbooks have no document types, whose entities could multiply the text. */
static void on_doctype(void *data, const char *name, const char *system, const char *public,
                       int has_subset)
{
    (void)name, (void)system, (void)public, (void)has_subset;
    XML_StopParser(((parsing *)data)->parser, XML_FALSE);
}

static cf_status check_unpacked(const cf_package *package, zip_uint64_t more, cf_error *error)
{
    const char *advice = "save the sheet as CSV";
    if (more > CF_MAX_UNPACKED_BYTES || package->unpacked + more > CF_MAX_UNPACKED_BYTES)
        return cf_refuse(error, package->reading->path, advice,
                         "the workbook unpacks to more than the limit of %zu GiB",
                         CF_MAX_UNPACKED_BYTES >> 30);
    if (package->unpacked + more > ((size_t)64 << 20) + MOST_PACKING * package->size)
        return cf_refuse(error, package->reading->path, advice,
                         "the workbook unpacks to more than the limit of %d times its size",
                         MOST_PACKING);
    return CF_OK;
}

static cf_status feed(cf_package *package, zip_file_t *file, const char *part, zip_uint64_t size,
                      parsing *state, cf_error *error)
{
    cf_reading *reading = package->reading;
    char block[BLOCK_BYTES];
    for (zip_uint64_t done = 0;;) {
        zip_int64_t got = zip_fread(file, block, sizeof block);
        if (got < 0)
            return refuse_damaged(reading, zip_file_strerror(file), error);
        /* The size in the archive's index is only a claim. */
        CF_TRY(check_unpacked(package, (zip_uint64_t)got, error));
        package->unpacked += (size_t)got;
        state->unbroken += (size_t)got;
        done += (zip_uint64_t)got;
        bool parsed = XML_Parse(state->parser, block, (int)got, got == 0) == XML_STATUS_OK;
        if (state->text.failed || XML_GetErrorCode(state->parser) == XML_ERROR_NO_MEMORY)
            return cf_no_memory(error);
        if (state->stopped || (parsed && got == 0))
            return CF_OK;
        if (!parsed || state->unbroken > CF_MAX_LINE_BYTES)
            return refuse_damaged(
                reading, cf_arena_printf(reading->arena, "%s is not a spreadsheet's XML", part),
                error);
        CF_TRY(cf_progress_report(reading->progress, "unpacking",
                                  done < size ? (double)done / (double)size : 1, error));
    }
}

cf_status cf_package_parse(cf_package *package, const char *part, const cf_xml_handlers *handlers,
                           void *context, cf_error *error)
{
    cf_reading *reading = package->reading;
    zip_stat_t entry;
    if (zip_stat(package->archive, part, ZIP_FL_NOCASE, &entry) != 0)
        return refuse_damaged(reading, cf_arena_printf(reading->arena, "it has no part %s", part),
                              error);
    CF_TRY(check_unpacked(package, entry.size, error));
    zip_file_t *file = zip_fopen_index(package->archive, entry.index, 0);
    if (!file)
        return refuse_damaged(reading, zip_strerror(package->archive), error);
    parsing state = {XML_ParserCreate(NULL), handlers, context, .depth = 0};
    cf_status status = state.parser ? CF_OK : cf_no_memory(error);
    if (state.parser) {
        XML_SetUserData(state.parser, &state);
        XML_SetElementHandler(state.parser, on_start, on_end);
        XML_SetCharacterDataHandler(state.parser, on_text);
        XML_SetStartDoctypeDeclHandler(state.parser, on_doctype);
        status = feed(package, file, part, entry.size, &state, error);
        XML_ParserFree(state.parser);
    }
    zip_fclose(file);
    cf_text_free(&state.text);
    return status == CF_OK ? cf_arena_check(reading->arena, error) : status;
}
