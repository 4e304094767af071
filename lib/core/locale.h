/* A host program may have set a locale with decimal commas. These switch the calling thread to the
 * C locale and back, and touch no other thread. */
#ifndef CF_CORE_LOCALE_H
#define CF_CORE_LOCALE_H

#include <locale.h>

typedef struct cf_locale {
    locale_t plain;
    locale_t previous;
} cf_locale;

static inline cf_locale cf_locale_enter(void)
{
    /* The C library hands out one static object for "C", so this neither allocates nor fails. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return (cf_locale){plain, uselocale(plain)};
}

static inline void cf_locale_leave(cf_locale locale)
{
    uselocale(locale.previous);
    if (locale.plain)
        freelocale(locale.plain);
}

#endif
