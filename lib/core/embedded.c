#include "core/embedded.h"

#include <string.h>

const char *cf_embedded(const char *name)
{
    for (const cf_embedded_file *file = cf_embedded_files; file->name; file++)
        if (strcmp(file->name, name) == 0)
            return file->text;
    return NULL;
}
