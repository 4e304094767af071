#include "core/utf8.h"

#include <unistr.h>

uint32_t cf_utf8_next(const char **text)
{
    ucs4_t character = 0;
    int length = u8_strmbtouc(&character, (const uint8_t *)*text);
    *text += length > 0 ? length : 1;
    return length < 0 ? CF_UTF8_INVALID : character;
}
