#include "io/times.h"

#include <math.h>
#include <string.h>
#include <time.h>

enum { DAY = 86400 };

typedef enum date_order { YEAR_FIRST, DAY_FIRST, MONTH_FIRST, UNKNOWN_ORDER } date_order;

typedef struct moment {
    bool has_date;
    bool has_clock;
    date_order order;
    int parts[3];    /* the date, in the order written */
    double clock;    /* seconds since midnight, less the zone's offset */
    double fraction; /* of a second; kept apart, so that differences lose no digits */
} moment;

/* Reads up to `most` digits, and returns how many there were. */
static int read_whole(const char **at, int most, int *value)
{
    int digits = 0;
    for (*value = 0; digits < most && **at >= '0' && **at <= '9'; digits++)
        *value = 10 * *value + (*(*at)++ - '0');
    return digits;
}

static bool read_month_name(const char **at, int *month)
{
    static const char *const names[] = {"January",   "February", "March",    "April",
                                        "May",       "June",     "July",     "August",
                                        "September", "October",  "November", "December"};
    for (int i = 0; i < 12; i++) {
        if (strncasecmp(*at, names[i], 3) != 0)
            continue;
        *at += strncasecmp(*at, names[i], strlen(names[i])) == 0 ? strlen(names[i]) : 3;
        *month = i + 1;
        return true;
    }
    return false;
}

static bool read_date(const char **text, moment *time)
{
    const char *at = *text;
    bool month_leads = read_month_name(&at, &time->parts[0]);
    int first_digits = month_leads ? 2 : read_whole(&at, 4, &time->parts[0]);
    char mark = *at;
    if (first_digits == 0 || first_digits == 3 || !mark || !strchr("-/. ", *at++))
        return false;
    bool month_named = !month_leads && read_month_name(&at, &time->parts[1]);
    if (!month_named && (!read_whole(&at, 2, &time->parts[1]) || (mark == ' ' && !month_leads)))
        return false;
    at += month_leads && *at == ',';
    if (*at != mark)
        return false;
    at++;
    int last_digits = read_whole(&at, 4, &time->parts[2]);
    if (first_digits == 4 ? last_digits == 0 || last_digits > 2
                          : last_digits != 2 && last_digits != 4)
        return false;
    time->order = first_digits == 4            ? YEAR_FIRST
                  : month_leads                ? MONTH_FIRST
                  : month_named || mark == '.' ? DAY_FIRST
                                               : UNKNOWN_ORDER;
    *text = at;
    return true;
}

static void read_fraction(const char **at, moment *time)
{
    if (**at != '.' && **at != ',')
        return;
    const char *end = *at + 1 + strspn(*at + 1, "0123456789");
    *at += cf_number_scan_marked(*at, end, **at, &time->fraction);
}

static void read_zone(const char **at, moment *time)
{
    const char *zone = *at + strspn(*at, " ");
    if (*zone == 'Z' || strcmp(zone, "UTC") == 0 || strcmp(zone, "GMT") == 0) {
        *at = zone + (*zone == 'Z' ? 1 : 3);
        return;
    }
    if (!time->has_date || (*zone != '+' && *zone != '-'))
        return;
    int sign = *zone++ == '-' ? -1 : 1;
    int hours;
    int minutes;
    if (read_whole(&zone, 2, &hours) != 2)
        return;
    zone += *zone == ':';
    read_whole(&zone, 2, &minutes);
    time->clock -= sign * (3600 * hours + 60 * minutes);
    *at = zone;
}

static bool read_clock(const char **at, moment *time)
{
    int hours;
    int minutes;
    int seconds = 0;
    if (!read_whole(at, 4, &hours) || **at != ':')
        return false;
    ++*at;
    if (read_whole(at, 2, &minutes) != 2 || minutes > 59)
        return false;
    if (**at == ':') {
        ++*at;
        if (read_whole(at, 2, &seconds) != 2 || seconds > 60)
            return false;
    } else if ((**at == '.' || **at == ',') && !time->has_date) {
        /* 12:30.5 is a stopwatch's minutes and seconds. */
        seconds = minutes;
        minutes = hours;
        hours = 0;
    } else if (**at == '.' || **at == ',') {
        return false;
    }
    read_fraction(at, time);
    const char *half = *at + strspn(*at, " ");
    if (hours <= 12 && (strncasecmp(half, "AM", 2) == 0 || strncasecmp(half, "PM", 2) == 0)) {
        hours = hours % 12 + ((*half | 0x20) == 'p' ? 12 : 0);
        *at = half + 2;
    }
    time->clock = 3600.0 * hours + 60 * minutes + seconds;
    read_zone(at, time);
    return true;
}

static bool read_moment(const char *text, moment *time)
{
    *time = (moment){0};
    time->has_date = read_date(&text, time);
    if (time->has_date && !*text)
        return true;
    if (time->has_date && !strchr("T _,", *text++))
        return false;
    text += strspn(text, " ");
    time->has_clock = true;
    return read_clock(&text, time) && !*text;
}

/* The date's midnight in seconds since 1970, or NaN when there is no such day. */
static double midnight(const moment *time, date_order order)
{
    static const int positions[][3] = {{0, 1, 2}, {2, 1, 0}, {2, 0, 1}}; /* year, month, day */
    const int *position = positions[time->order == UNKNOWN_ORDER ? order : time->order];
    int year = time->parts[position[0]];
    int month = time->parts[position[1]];
    int day = time->parts[position[2]];
    if (year < 100)
        year += year < 69 ? 2000 : 1900;
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    time_t seconds = timegm(&date);
    return date.tm_mon == month - 1 && date.tm_mday == day ? (double)seconds : NAN;
}

bool cf_is_time(const char *text)
{
    moment time;
    return read_moment(text, &time) && (!time.has_date || !isnan(midnight(&time, DAY_FIRST)) ||
                                        !isnan(midnight(&time, MONTH_FIRST)));
}

cf_digits cf_time_text(double seconds, bool with_date)
{
    cf_digits out = {""};
    if (!(fabs(seconds) < 2.5e11))
        return out;
    long long milliseconds = llround(1000 * seconds);
    time_t whole = (time_t)floor((double)milliseconds / 1000);
    struct tm date;
    size_t length = 0;
    if (with_date && gmtime_r(&whole, &date))
        length = strftime(out.text, sizeof out.text, "%Y-%m-%d %H:%M:%S", &date);
    else
        length = cf_format(out.text, sizeof out.text, "%02lld:%02d:%02d", (long long)whole / 3600,
                           (int)(whole / 60 % 60), (int)(whole % 60));
    if (milliseconds != 1000LL * whole)
        cf_format(out.text + length, sizeof out.text - length, ".%03d",
                  (int)(milliseconds - 1000LL * whole));
    return out;
}

/* A text column whose labels are times. */
typedef struct time_column {
    cf_column *column;
    moment *moments; /* for each label; one that is no time has neither a date nor a clock */
    date_order order;
    bool has_date;
    bool has_clock;
} time_column;

/* 13/02 can only be day first. Where no date tells, the order matters unless all are one day. */
static date_order settle_order(const cf_reading *reading, const time_column *times)
{
    const char *given = reading->settings->date_order;
    if (given)
        return given[0] == 'd' ? DAY_FIRST : given[0] == 'm' ? MONTH_FIRST : YEAR_FIRST;
    const moment *first = NULL;
    bool one_day = true;
    for (size_t i = 0; i < times->column->label_count; i++) {
        const moment *time = &times->moments[i];
        if (!time->has_date || time->order != UNKNOWN_ORDER)
            continue;
        if (time->parts[0] > 12 || time->parts[1] > 12)
            return time->parts[0] > 12 ? DAY_FIRST : MONTH_FIRST;
        first = first ? first : time;
        one_day &= memcmp(first->parts, time->parts, sizeof time->parts) == 0;
    }
    return one_day ? DAY_FIRST : UNKNOWN_ORDER;
}

static time_column find_times(cf_reading *reading, cf_table *table, size_t position)
{
    cf_column *column = table->columns[position];
    time_column times = {.column = column};
    if (column->type != CF_COLUMN_TEXT || cf_reading_wants_text(reading, column->name, position))
        return times;
    size_t tried = column->label_count < 20 ? column->label_count : 20;
    size_t found = 0;
    for (size_t i = 0; i < tried; i++)
        found += cf_is_time(column->labels[i]);
    if (2 * found <= tried)
        return times;
    times.moments = CF_NEW(reading->arena, moment, column->label_count);
    for (size_t i = 0; times.moments && i < column->label_count; i++) {
        if (!read_moment(column->labels[i], &times.moments[i]))
            times.moments[i] = (moment){0};
        times.has_date |= times.moments[i].has_date;
        times.has_clock |= times.moments[i].has_clock;
    }
    if (times.moments)
        times.order = settle_order(reading, &times);
    return times;
}

static const moment *moment_at(const time_column *times, size_t row)
{
    double label = times->column->values[row];
    return isnan(label) ? NULL : &times->moments[(size_t)label];
}

static void damage_time(cf_table *table, cf_column *column, size_t row, bool ambiguous)
{
    const char *text = column->labels[(size_t)column->values[row]];
    cf_damage damage = {row, text, cf_arena_printf(&table->arena, "'%.60s' is not a time", text),
                        NULL};
    if (ambiguous) {
        damage.cause = "the dates could have the day first or the month first";
        damage.advice = "give --date-order dmy or --date-order mdy";
    }
    cf_column_add_damage(table, column, damage);
}

/* `dates` is the column that has the days, which may be `times` itself, or NULL. */
static void convert_column(cf_reading *reading, cf_table *table, const time_column *times,
                           const time_column *dates)
{
    cf_column *column = times->column;
    double start = NAN;
    double start_fraction = 0;
    double previous = 0;
    double day = 0;
    for (size_t row = 0; row < table->rows; row++) {
        const moment *time = moment_at(times, row);
        const moment *date = dates ? moment_at(dates, row) : NULL;
        if (!time)
            continue;
        bool ambiguous = dates && dates->order == UNKNOWN_ORDER;
        if (dates)
            day = date && date->has_date && !ambiguous ? midnight(date, dates->order) : NAN;
        if (isnan(day) || !(time->has_date || time->has_clock)) {
            damage_time(table, column, row, ambiguous);
            continue;
        }
        if (!dates && previous < DAY && time->clock < previous - DAY / 2.0)
            day += DAY; /* the clock passed midnight */
        previous = time->clock;
        if (isnan(start)) {
            start = day + time->clock;
            start_fraction = time->fraction;
            cf_reading_guess(reading, cf_arena_printf(reading->arena, "start of %s", column->name),
                             cf_json_string(column->labels[(size_t)column->values[row]]));
        }
        double seconds = day + time->clock - start;
        column->values[row] =
            (1e9 * seconds + round(1e9 * (time->fraction - start_fraction))) / 1e9;
    }
    column->type = CF_COLUMN_NUMBER;
    column->unit = "s";
    column->labels = NULL;
    column->label_count = 0;
}

void cf_convert_times(cf_reading *reading, cf_table *table)
{
    time_column *times = CF_NEW(reading->arena, time_column, table->column_count + 1);
    if (!times)
        return;
    for (size_t c = 0; c < table->column_count; c++)
        times[c] = find_times(reading, table, c);
    /* Clocks come first, while their neighbours still hold dates. */
    for (size_t c = 0; c < table->column_count; c++) {
        if (!times[c].moments || times[c].has_date)
            continue;
        const time_column *beside = c > 0 && times[c - 1].has_date ? &times[c - 1] : &times[c + 1];
        convert_column(reading, table, &times[c],
                       beside->has_date && !beside->has_clock ? beside : NULL);
    }
    for (size_t c = 0; c < table->column_count; c++)
        if (times[c].moments && times[c].has_date)
            convert_column(reading, table, &times[c], &times[c]);
}
