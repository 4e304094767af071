/* LZF, which h5py carries inside itself, so that HDF5 as installed does not know it. */
#include "io/h5.h"

#include <string.h>

enum { LZF_FILTER = 32000 };

/* A control byte below 32 starts that many literal bytes and one more. Any other gives the length
 * (3 bits, extended by a byte when they are 7) and distance (13 bits) of earlier output to repeat.
 * With no `out` this only measures. It returns 0 for damaged input. */
static size_t expand(const unsigned char *in, size_t size, unsigned char *out)
{
    size_t made = 0;
    for (size_t at = 0; at < size;) {
        size_t control = in[at++];
        size_t length = control < 32 ? control + 1 : (control >> 5) + 2;
        size_t operands = control < 32 ? length : length == 9 ? 2 : 1;
        if (operands > size - at)
            return 0;
        if (control >= 32) {
            length += operands == 2 ? in[at] : 0;
            size_t distance = ((control & 31) << 8 | in[at + operands - 1]) + 1;
            if (distance > made)
                return 0;
            for (size_t i = 0; out && i < length; i++)
                out[made + i] = out[made + i - distance];
        } else if (out) {
            memcpy(out + made, in + at, length);
        }
        at += operands;
        made += length;
    }
    return made;
}

static size_t filter(unsigned flags, size_t option_count, const unsigned options[], size_t size,
                     size_t *room, void **buffer)
{
    size_t expanded = flags & H5Z_FLAG_REVERSE ? expand(*buffer, size, NULL) : 0;
    bool as_declared = option_count < 3 || options[2] == 0 || expanded >= options[2];
    unsigned char *out = expanded && as_declared ? H5allocate_memory(expanded, false) : NULL;
    if (!out)
        return 0;
    expand(*buffer, size, out);
    H5free_memory(*buffer);
    *buffer = out;
    *room = expanded;
    return expanded;
}

void cf_h5_offer_lzf(void)
{
    static const H5Z_class2_t lzf = {.version = H5Z_CLASS_T_VERS,
                                     .id = LZF_FILTER,
                                     .decoder_present = 1,
                                     .name = "lzf",
                                     .filter = filter};
    if (H5Zfilter_avail(LZF_FILTER) <= 0)
        H5Zregister(&lzf);
}
