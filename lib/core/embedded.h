/* Text that the library carries. The build embeds every file under a folder lib/MODULE/embed/,
 * by the name MODULE/PATH: lib/report/embed/page.css is "report/page.css". */
#ifndef CF_CORE_EMBEDDED_H
#define CF_CORE_EMBEDDED_H

typedef struct cf_embedded_file {
    const char *name;
    const char *text;
} cf_embedded_file;

/* Sorted by name; the last entry has a NULL name. */
extern const cf_embedded_file cf_embedded_files[];

/* The text of that name, or NULL. */
const char *cf_embedded(const char *name);

#endif
