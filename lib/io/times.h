/* Dates and clock times as a time axis. */
#ifndef CF_IO_TIMES_H
#define CF_IO_TIMES_H

#include "io/reading.h"

bool cf_is_time(const char *text);

/* Turns each text column of dates or clock times into seconds since its first row. A column of
 * clock times takes its days from a column of dates beside it. */
void cf_convert_times(cf_reading *reading, cf_table *table);

/* "2024-03-01 12:30:00.25" for a number of seconds since 1970; the clock alone if asked. */
cf_digits cf_time_text(double seconds, bool with_date);

#endif
