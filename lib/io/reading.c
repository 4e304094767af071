#include "io/reading.h"

#include <stdlib.h>

cf_reading cf_reading_start(const char *path, const cf_read_settings *settings, cf_arena *arena)
{
    return (cf_reading){.path = path,
                        .settings = settings,
                        .arena = arena,
                        .dialect = json_object(),
                        .metadata = json_object(),
                        .warnings = json_array()};
}

void cf_reading_end(cf_reading *reading)
{
    json_decref(reading->dialect);
    json_decref(reading->metadata);
    json_decref(reading->warnings);
    cf_arena_release(reading->arena);
}

void cf_reading_guess(cf_reading *reading, const char *key, json_t *value)
{
    if (json_object_get(reading->dialect, key))
        json_decref(value);
    else
        cf_json_set(&reading->dialect, key, value);
}

const char *cf_reading_place(const cf_reading *reading, size_t line)
{
    return cf_arena_printf(reading->arena, "%s:%zu", reading->path, line);
}

bool cf_reading_wants_text(const cf_reading *reading, const char *name, size_t position)
{
    for (size_t i = 0; i < reading->settings->text_column_count; i++) {
        const char *wanted = reading->settings->text_columns[i];
        if (cf_names_agree(wanted, name, false) ||
            (wanted[0] == '#' && strtoul(wanted + 1, NULL, 10) == position + 1))
            return true;
    }
    return false;
}
