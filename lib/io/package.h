/* A zip archive of XML parts, as .xlsx is. */
#ifndef CF_IO_PACKAGE_H
#define CF_IO_PACKAGE_H

#include "io/reading.h"

typedef struct cf_package cf_package;

/* Names come without their prefix. Each handler may be NULL. */
typedef struct cf_xml_handlers {
    void (*start)(void *context, const char *name, const char **attributes);
    /* `text` is what stood inside, for an element that has no others in it. False stops the part.
     */
    bool (*end)(void *context, const char *name, const char *text);
} cf_xml_handlers;

/* The package is closed with the reading's arena. */
cf_status cf_package_open(cf_reading *reading, const char *bytes, size_t size, cf_package **package,
                          cf_error *error);
bool cf_package_has(const cf_package *package, const char *part);
cf_status cf_package_parse(cf_package *package, const char *part, const cf_xml_handlers *handlers,
                           void *context, cf_error *error);
size_t cf_package_unpacked(const cf_package *package); /* bytes so far */

/* The value of an attribute, whatever its prefix, or "". */
const char *cf_xml_attribute(const char **attributes, const char *name);

#endif
