/* Any bytes as a workbook. Checksums would stop nearly every change to a real archive, so input
 * that is no archive is cut at form feeds into the workbook's parts, and packed here. */
#include "fuzz/reader.h"

#include <zip.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static void add_parts(zip_t *archive, const char *at, const char *end)
{
    static const char *const parts[] = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                        "xl/strings.xml",  "xl/styles.xml",
                                        "xl/one.xml",      "xl/two.xml",
                                        "_rels/.rels"};
    for (size_t i = 0; i < CF_COUNT(parts) && (i == 0 || at < end); i++) {
        const char *feed = memchr(at, '\f', (size_t)(end - at));
        zip_source_t *part =
            zip_source_buffer(archive, at, (zip_uint64_t)((feed ? feed : end) - at), 0);
        require(zip_file_add(archive, parts[i], part, 0) >= 0);
        require(zip_set_file_compression(archive, i, ZIP_CM_STORE, 0) == 0);
        at = feed ? feed + 1 : end;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const cf_read_settings settings = {0};
    if (size < 2 || memcmp(bytes, "PK", 2) == 0) {
        read_and_check(cf_read_workbook, bytes, size, &settings);
        return 0;
    }
    zip_source_t *packed = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_source_keep(packed);
    zip_t *archive = zip_open_from_source(packed, ZIP_TRUNCATE, NULL);
    add_parts(archive, (const char *)bytes, (const char *)bytes + size);
    require(zip_close(archive) == 0 && zip_source_open(packed) == 0);
    size_t room = size + 4096;
    char *image = malloc(room);
    zip_int64_t length = image ? zip_source_read(packed, image, room) : 0;
    read_and_check(cf_read_workbook, image, (size_t)length, &settings);
    free(image);
    zip_source_close(packed);
    zip_source_free(packed);
    return 0;
}
