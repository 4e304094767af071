#include "dynamics/basis.h"

#include <math.h>
#include <string.h>

/* States that have decayed below this are set to zero, since subnormal numbers are very slow. */
static const double NEGLIGIBLE = 1e-60;

cf_section cf_section_lag(double time_constant)
{
    return (cf_section){.order = 1, .k = {time_constant > 0 ? exp(-1 / time_constant) : 0}};
}

cf_section cf_section_oscillator(double frequency, double damping)
{
    const double radius = exp(-damping * frequency);
    const double angle = frequency * sqrt(1 - damping * damping);
    const double product = radius * radius;
    return (cf_section){.order = 2, .k = {2 * radius * cos(angle) / (1 + product), product}};
}

static double half_sum_of_poles(const cf_section *section)
{
    return section->k[0] * (1 + section->k[1]) / 2;
}

double cf_section_time_constant(const cf_section *section)
{
    double radius = fabs(section->k[0]);
    if (section->order == 2) {
        const double middle = half_sum_of_poles(section);
        const double discriminant = middle * middle - section->k[1];
        radius = discriminant < 0 ? sqrt(section->k[1]) : fabs(middle) + sqrt(discriminant);
    }
    if (radius >= 1)
        return INFINITY;
    return radius > 0 ? -1 / log(radius) : 0;
}

double cf_section_period(const cf_section *section)
{
    const double middle = half_sum_of_poles(section);
    if (section->order == 1 || middle * middle >= section->k[1])
        return 0;
    return 2 * M_PI / acos(middle / sqrt(section->k[1]));
}

bool cf_basis_add(cf_basis *basis, cf_section section)
{
    if (basis->size + section.order > CF_MAX_BASIS)
        return false;
    basis->sections[basis->section_count++] = section;
    basis->size += section.order;
    return true;
}

cf_basis cf_basis_repeat(const cf_basis *cycle, size_t size)
{
    cf_basis basis = {0};
    for (size_t s = 0; basis.size < size && cycle->section_count > 0; s++)
        if (!cf_basis_add(&basis, cycle->sections[s % cycle->section_count]))
            break;
    return basis;
}

double cf_basis_time_constant(const cf_basis *basis)
{
    double slowest = 0;
    for (size_t s = 0; s < basis->section_count; s++)
        slowest = fmax(slowest, cf_section_time_constant(&basis->sections[s]));
    return slowest;
}

/* A section as x+ = a x + b v, with output c x + d v. Together they are an orthogonal matrix. */
typedef struct lattice {
    double a[2][2];
    double b[2];
    double c[2];
    double d;
} lattice;

static double complement(double k)
{
    return sqrt((1 - k) * (1 + k));
}

static lattice lattice_of(const cf_section *section)
{
    const double inner = section->k[0];
    const double inner_rest = complement(inner);
    if (section->order == 1)
        return (lattice){.a = {{inner}}, .b = {inner_rest}, .c = {inner_rest}, .d = -inner};
    const double outer = section->k[1];
    const double outer_rest = complement(outer);
    return (lattice){.a = {{inner, -inner_rest * outer}, {inner_rest, inner * outer}},
                     .b = {inner_rest * outer_rest, -inner * outer_rest},
                     .c = {0, outer_rest},
                     .d = outer};
}

/* Solves x = a x + b drive + push for a section's states, and returns its output. */
static double settle_section(const cf_section *section, double drive, const double *push,
                             double *states)
{
    const lattice l = lattice_of(section);
    const double first = l.b[0] * drive + push[0];
    if (section->order == 1) {
        states[0] = first / (1 - l.a[0][0]);
        return l.c[0] * states[0] + l.d * drive;
    }
    const double second = l.b[1] * drive + push[1];
    const double determinant = (1 - section->k[0]) * (1 + section->k[1]);
    states[0] = ((1 - l.a[1][1]) * first + l.a[0][1] * second) / determinant;
    states[1] = (l.a[1][0] * first + (1 - l.a[0][0]) * second) / determinant;
    return l.c[1] * states[1] + l.d * drive;
}

static void settle_chain(const cf_basis *basis, double drive, const double *push, double *states)
{
    for (size_t s = 0, at = 0; s < basis->section_count; at += basis->sections[s++].order)
        drive = settle_section(&basis->sections[s], drive, push + at, states + at);
}

void cf_basis_settle(const cf_basis *basis, double drive, double *states)
{
    static const double no_push[CF_MAX_BASIS + 1];
    settle_chain(basis, drive, no_push, states);
}

static double flushed(double state)
{
    return fabs(state) < NEGLIGIBLE ? 0 : state;
}

static void filter_single(const lattice l, double *state, double *drive, size_t length,
                          double *signal)
{
    double x = *state;
    for (size_t t = 0; t < length; t++) {
        const double v = drive[t];
        signal[t] = x;
        drive[t] = l.c[0] * x + l.d * v;
        x = l.a[0][0] * x + l.b[0] * v;
    }
    *state = flushed(x);
}

static void filter_pair(const lattice l, double *states, double *drive, size_t length,
                        double *signals, size_t stride)
{
    double first = states[0];
    double second = states[1];
    for (size_t t = 0; t < length; t++) {
        const double v = drive[t];
        signals[t] = first;
        signals[stride + t] = second;
        drive[t] = l.c[1] * second + l.d * v;
        const double next = l.a[0][0] * first + (l.a[0][1] * second + l.b[0] * v);
        second = l.a[1][0] * first + (l.a[1][1] * second + l.b[1] * v);
        first = next;
    }
    states[0] = flushed(first);
    states[1] = flushed(second);
}

void cf_basis_filter(const cf_basis *basis, size_t count, double *states, double *drive,
                     size_t length, double *signals, size_t stride)
{
    for (size_t s = 0, at = 0; at < count; at += basis->sections[s++].order) {
        const lattice l = lattice_of(&basis->sections[s]);
        if (basis->sections[s].order == 1)
            filter_single(l, states + at, drive, length, signals + at * stride);
        else
            filter_pair(l, states + at, drive, length, signals + at * stride, stride);
    }
}

void cf_basis_chain(const cf_basis *basis, cf_chain *chain)
{
    const size_t size = basis->size;
    double seen[CF_MAX_BASIS + 1];
    double drive = 1;
    chain->size = size;
    memset(chain->b, 0, sizeof chain->b);
    cf_basis_filter(basis, size, chain->b, &drive, 1, seen, 1);
    for (size_t column = 0; column < size; column++) {
        double unit[CF_MAX_BASIS + 1] = {0};
        double settled[CF_MAX_BASIS + 1] = {0};
        unit[column] = 1;
        settle_chain(basis, 0, unit, settled);
        drive = 0;
        cf_basis_filter(basis, size, unit, &drive, 1, seen, 1);
        for (size_t row = 0; row < size; row++) {
            chain->a[row * size + column] = unit[row];
            chain->rest[row * size + column] = settled[row];
        }
    }
}
