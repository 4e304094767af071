#include "formula/utf8.h"

#include <stddef.h>

uint32_t cf_utf8_next(const char **text)
{
    static const uint32_t lowest[] = {0, 0x80, 0x800, 0x10000}; /* anything less is overlong */
    const unsigned char *at = (const unsigned char *)(*text)++;
    if (at[0] < 0x80)
        return at[0];
    if (at[0] < 0xC0 || at[0] > 0xF4)
        return CF_UTF8_INVALID;
    size_t following = at[0] >= 0xF0 ? 3 : at[0] >= 0xE0 ? 2 : 1;
    uint32_t character = at[0] & (0x3Fu >> following);
    for (size_t i = 1; i <= following; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return CF_UTF8_INVALID;
        character = character << 6 | (at[i] & 0x3Fu);
    }
    if (character < lowest[following] || character > 0x10FFFF || (character >> 11) == 0xD800 >> 11)
        return CF_UTF8_INVALID;
    *text += following;
    return character;
}
