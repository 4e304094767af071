/* Since 10^q = 5^q 2^q, and 5^27 fits in 64 bits, numbers of ordinary size convert exactly in
 * 128-bit integers, both ways. The C library, which is several times slower, takes the rest. */
#include "core/number.h"

#include "core/locale.h"
#include "core/text.h"

#include <endian.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

__extension__ typedef unsigned __int128 uint128;

enum { LARGEST_FIVE = 27, MOST_DIGITS = 19 };

static const uint64_t fives[LARGEST_FIVE + 1] = {1,
                                                 5,
                                                 25,
                                                 125,
                                                 625,
                                                 3125,
                                                 15625,
                                                 78125,
                                                 390625,
                                                 1953125,
                                                 9765625,
                                                 48828125,
                                                 244140625,
                                                 1220703125,
                                                 6103515625,
                                                 30517578125,
                                                 152587890625,
                                                 762939453125,
                                                 3814697265625,
                                                 19073486328125,
                                                 95367431640625,
                                                 476837158203125,
                                                 2384185791015625,
                                                 11920928955078125,
                                                 59604644775390625,
                                                 298023223876953125,
                                                 1490116119384765625,
                                                 7450580596923828125};

static const double exact_tens[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static bool is_digit(const char *at, const char *end)
{
    return at < end && (unsigned char)(*at - '0') < 10;
}

/* Appends a run of digits to `number`, which wraps round past 19 of them. */
static inline const char *read_digits(const char *at, const char *end, uint64_t *number)
{
    for (; is_digit(at, end); at++)
        *number = 10 * *number + (uint64_t)(*at - '0');
    return at;
}

/* Eight bytes of text, with each digit as its value. The first is the lowest. */
static inline uint64_t load_digits(const char *at)
{
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word) ^ 0x3030303030303030;
}

static inline unsigned count_digits(uint64_t word)
{
    uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
    /* Each digit's mark moves to its lowest bit, which leaves the top bit free to mark the end. */
    return ((unsigned)__builtin_ctzll(others >> 7 | (uint64_t)1 << 63) + 1) / 8;
}

/* Appends the word's first `count` digits to `number`, by pairs, fours and eights at once. */
static inline uint64_t append_digits(uint64_t number, uint64_t word, unsigned count)
{
    word = word << (32 - 4 * count) << (32 - 4 * count);
    word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF;
    word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF;
    word = (word * 10000 + (word >> 32)) & 0xFFFFFFFF;
    return number * (fives[count] << count) + word;
}

/* As read_digits, with no branch on the length of a run of under 16: in real data that length
 * varies from number to number, and a mispredicted branch costs more than all the arithmetic. */
static inline const char *read_many_digits(const char *at, const char *end, uint64_t *number)
{
    if (end - at < 16)
        return read_digits(at, end, number);
    uint64_t first = load_digits(at);
    uint64_t second = load_digits(at + 8);
    unsigned first_count = count_digits(first);
    unsigned second_count = count_digits(second) * (first_count / 8);
    *number = append_digits(append_digits(*number, first, first_count), second, second_count);
    at += first_count + second_count;
    return second_count < 8 ? at : read_digits(at, end, number);
}

static inline const char *read_exponent(const char *at, const char *end, long *exponent)
{
    if (end - at < 2 || (*at | 0x20) != 'e')
        return at;
    const char *digit = at + 1 + (at[1] == '-' || at[1] == '+');
    if (!is_digit(digit, end))
        return at;
    long size = 0;
    for (; is_digit(digit, end); digit++)
        size = size < 100000 ? 10 * size + (*digit - '0') : size;
    *exponent += at[1] == '-' ? -size : size;
    return digit;
}

static double power_of_two(int exponent)
{
    uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

/* digits * 10^exponent. The exact result is cut to 62 or 63 bits, whose last bit records whether
 * anything was cut, so that the conversion to double is the only rounding. */
static double scale_exactly(uint64_t digits, int exponent)
{
    int shift = __builtin_clzll(digits);
    int five_shift = __builtin_clzll(fives[abs(exponent)]);
    uint64_t five = fives[abs(exponent)] << five_shift;
    digits <<= shift;
    if (exponent >= 0) {
        uint128 product = (uint128)digits * five;
        int64_t kept = (int64_t)(product >> 65) | (product << 63 != 0);
        return (double)kept * power_of_two(65 + exponent - shift - five_shift);
    }
    uint128 dividend = (uint128)digits << 62;
    uint64_t quotient = (uint64_t)(dividend / five);
    int64_t kept = (int64_t)quotient | ((uint128)quotient * five != dividend);
    return (double)kept * power_of_two(exponent - 62 - shift + five_shift);
}

__attribute__((noinline)) static size_t scan_slowly(const char *text, size_t length, char mark,
                                                    double *value)
{
    char copy[1100]; /* the exact decimal form of any double fits */
    if (length >= sizeof copy)
        return 0;
    memcpy(copy, text, length);
    copy[length] = '\0';
    char *point = memchr(copy, mark, length);
    if (point)
        *point = '.';
    cf_locale locale = cf_locale_enter();
    *value = strtod(copy, NULL);
    cf_locale_leave(locale);
    return isfinite(*value) ? length : 0;
}

static long leading_zeros(const char *at, const char *end, char mark)
{
    long count = 0;
    for (; at < end && (*at == '0' || *at == mark); at++)
        count += *at == '0';
    return count;
}

size_t cf_number_scan_marked(const char *text, const char *end, char mark, double *value)
{
    if (text >= end)
        return 0;
    uint64_t negative = *text == '-';
    const char *first = text + (negative | (*text == '+'));
    uint64_t digits = 0;
    const char *at = read_digits(first, end, &digits);
    long count = at - first;
    long exponent = 0;
    if (at < end && *at == mark) {
        const char *fraction = at + 1;
        at = read_many_digits(fraction, end, &digits);
        exponent = fraction - at;
        count -= exponent;
    }
    if (count == 0)
        return 0;
    at = read_exponent(at, end, &exponent);
    size_t length = (size_t)(at - text);
    if (labs(exponent) > LARGEST_FIVE ||
        (count > MOST_DIGITS && count - leading_zeros(first, at, mark) > MOST_DIGITS))
        return scan_slowly(text, length, mark, value);

    double size = 0;
    if (digits <= (uint64_t)1 << 53 && labs(exponent) < (long)CF_COUNT(exact_tens)) {
        /* Both operands are exact, so the one operation rounds correctly (Clinger, 1990). */
        size = exponent < 0 ? (double)(int64_t)digits / exact_tens[-exponent]
                            : (double)(int64_t)digits * exact_tens[exponent];
    } else if (digits != 0) {
        size = scale_exactly(digits, (int)exponent);
    }
    static const double signs[] = {1, -1}; /* a branch here would often be mispredicted */
    *value = signs[negative] * size;
    return length;
}

size_t cf_number_scan(const char *text, const char *end, double *value)
{
    return cf_number_scan_marked(text, end, '.', value);
}

bool cf_number_parse(const char *text, double *value)
{
    text += strspn(text, " \t");
    size_t used = cf_number_scan(text, text + strlen(text), value);
    return used > 0 && text[used + strspn(text + used, " \t")] == '\0';
}

/* digits * 10^exponent */
typedef struct decimal {
    uint64_t digits;
    int exponent;
} decimal;

/* Drops digits for as long as a multiple of the step stays within [low, high], and returns the
 * multiple nearest to middle + rest / 2^64, the even one of two. */
static decimal shorten(uint64_t low, uint64_t middle, uint64_t rest, uint64_t high)
{
    uint64_t step = 1;
    int dropped = 0;
    for (; (low + 9999) / 10000 <= high / 10000; step *= 10000, dropped += 4) {
        low = (low + 9999) / 10000;
        high /= 10000;
    }
    for (; (low + 9) / 10 <= high / 10; step *= 10, dropped++) {
        low = (low + 9) / 10;
        high /= 10;
    }
    uint64_t digits = middle / step;
    uint128 excess = (uint128)(middle % step) << 64 | rest;
    uint128 half = (uint128)step << 63;
    digits += excess > half || (excess == half && digits % 2 == 1);
    return (decimal){digits < low ? low : digits > high ? high : digits, dropped};
}

/* The shortest decimal among the numbers that round to `size`. False outside about 1e-11 to 1e15.
 */
static bool find_shortest(double size, decimal *shortest)
{
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    const uint64_t leading_one = (uint64_t)1 << 52;
    uint64_t mantissa = (bits & (leading_one - 1)) | leading_one;
    int binary_exponent = (int)(bits >> 52) - 1023;
    /* 78913 / 2^18 is log10(2). The scaled value has 17 or 18 digits before its point. */
    int scale = 16 - ((binary_exponent * 78913) >> 18);
    int shift = 54 - binary_exponent - scale;
    if (scale < 0 || scale > LARGEST_FIVE || shift < 1 || shift > 64)
        return false;
    /* In quarters of the last place; the neighbour below a power of two is half as far. */
    uint128 middle = (uint128)(4 * mantissa) * fives[scale];
    uint128 high = middle + 2 * (uint128)fives[scale];
    uint128 low = middle - (mantissa == leading_one ? 1 : 2) * (uint128)fives[scale];
    /* A tie rounds to the even mantissa, which therefore owns the ends of its interval. */
    uint64_t odd = mantissa % 2;
    *shortest = shorten((uint64_t)((low + odd - 1) >> shift) + 1, (uint64_t)(middle >> shift),
                        (uint64_t)(middle << (64 - shift)), (uint64_t)((high - odd) >> shift));
    shortest->exponent -= scale;
    return true;
}

/* In the style of printf's %g, for a number below 1e15. */
static void write_decimal(char *out, decimal number)
{
    char buffer[20];
    char *digits = buffer + sizeof buffer;
    uint64_t rest = number.digits;
    do {
        *--digits = (char)('0' + rest % 100 % 10);
        *--digits = (char)('0' + rest % 100 / 10);
        rest /= 100;
    } while (rest > 0);
    digits += *digits == '0';
    int count = (int)(buffer + sizeof buffer - digits);
    int whole = count + number.exponent; /* digits before the point */
    bool scientific = whole < -3;
    int before = scientific ? 1 : whole;
    if (before <= 0) {
        out = mempcpy(out, "0.000", (size_t)(2 - before));
        out = mempcpy(out, digits, (size_t)count);
    } else if (before >= count) {
        out = mempcpy(out, digits, (size_t)count);
        out = mempcpy(out, "000000000000000", (size_t)(before - count));
    } else {
        out = mempcpy(out, digits, (size_t)before);
        *out++ = '.';
        out = mempcpy(out, digits + before, (size_t)(count - before));
    }
    if (scientific) {
        const char exponent[] = {'e', '-', (char)('0' + (1 - whole) / 10),
                                 (char)('0' + (1 - whole) % 10)};
        out = mempcpy(out, exponent, sizeof exponent);
    }
    *out = '\0';
}

cf_digits cf_exact(double value)
{
    cf_digits out = {"-0"};
    char *after_sign = out.text + (signbit(value) != 0);
    decimal shortest;
    if (value == 0) {
        memcpy(after_sign, "0", 2);
    } else if (isnan(value)) {
        memcpy(out.text, "nan", 4);
    } else if (fabs(value) < 1e15 && find_shortest(fabs(value), &shortest)) {
        write_decimal(after_sign, shortest);
    } else {
        double back = 0;
        for (int digits = isnormal(value) ? 15 : 1; digits <= 17 && back != value; digits++) {
            cf_format(out.text, sizeof out.text, "%.*g", digits, value);
            cf_number_parse(out.text, &back);
        }
    }
    return out;
}

cf_digits cf_rounded(double value, int digits)
{
    cf_digits out = {"-"};
    if (isnan(value))
        return out;
    cf_format(out.text, sizeof out.text, "%.*g", digits, value);
    /* 12300 reads better than 1.23e+04. */
    double rounded = 0;
    if (strstr(out.text, "e+") && cf_number_parse(out.text, &rounded) && fabs(rounded) < 1e6)
        cf_format(out.text, sizeof out.text, "%.0f", rounded);
    return out;
}

cf_digits cf_percent(double share)
{
    cf_digits out = {"-"};
    double percent = 100 * share;
    if (fabs(percent) >= 100 && fabs(percent) < 1e6)
        cf_format(out.text, sizeof out.text, "%.0f%%", percent);
    else if (!isnan(share))
        cf_format(out.text, sizeof out.text, "%.3g%%", percent);
    return out;
}
