/* Any bytes as a text table or an instrument's export. The input's length picks the options. */
#include "fuzz/reader.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static const cf_read_settings overrides[] = {
        {.delimiter = CF_SPACES, .thousands = '.'},
        {.delimiter = ';', .decimal = ',', .header_line = CF_NO_LINE},
        {.header_line = 2, .date_order = "mdy"},
        {.units_line = 2, .last_line = 6},
        {.units_line = CF_NO_LINE, .skip_lines = 1, .comment = "1"},
        {.encoding = "UTF-16BE"},
    };
    /* Zip archives and HDF5 have other readers. */
    if (size < 2 || memcmp(bytes, "PK", 2) == 0 || memmem(bytes, size, "\x89HDF", 4))
        return 0;
    size_t choice = size % 16;
    read_and_check(cf_read_bytes, bytes, size,
                   choice < CF_COUNT(overrides) ? &overrides[choice] : &(cf_read_settings){0});
    return 0;
}
