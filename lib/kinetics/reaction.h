/* Reaction models: f(alpha) in d alpha/dt = k(T) f(alpha). Separating the variables gives
 * g(alpha) = theta, where g is the integral of 1/f and the reduced time theta that of k. */
#ifndef CF_KINETICS_REACTION_H
#define CF_KINETICS_REACTION_H

#include "core/arena.h"

typedef enum cf_reaction_family {
    CF_ORDER,            /* (1-a)^n */
    CF_AVRAMI,           /* n (1-a) (-ln(1-a))^(1-1/n) */
    CF_CONTRACTING,      /* n (1-a)^(1-1/n) */
    CF_POWER,            /* n a^(1-1/n) */
    CF_DIFFUSION_PLANE,  /* D1: 1/(2a) */
    CF_DIFFUSION_ROD,    /* D2: -1/ln(1-a) */
    CF_DIFFUSION_JANDER, /* D3: 1.5 (1-a)^(2/3) / (1-(1-a)^(1/3)) */
    CF_DIFFUSION_SPHERE, /* D4, Ginstling and Brounshtein: 1.5 / ((1-a)^(-1/3) - 1) */
    CF_SESTAK_BERGGREN,  /* a^m (1-a)^n */
    CF_REACTION_FAMILIES
} cf_reaction_family;

typedef struct cf_reaction {
    cf_reaction_family family;
    double n;
    double m;
} cf_reaction;

/* A reaction model as users name it. Fitted exponents start from those in `reaction`. */
typedef struct cf_reaction_model {
    const char *name;
    const char *alias; /* the usual symbol, or the name in words */
    const char *group; /* a word that stands for several models; "" for none */
    cf_reaction reaction;
    unsigned fitted; /* how many exponents are fitted: none, n, or n and m */
} cf_reaction_model;

extern const cf_reaction_model cf_reaction_models[]; /* the first is the nth order */
extern const size_t cf_reaction_model_count;

/* By name or alias, in any case; NULL when there is none. */
const cf_reaction_model *cf_reaction_model_find(const char *name);

/* What a family is called in model files, and the exponents that it is defined for. */
typedef struct cf_reaction_traits {
    const char *name;
    unsigned exponents;
    double lowest_n, highest_n;
} cf_reaction_traits;

extern const cf_reaction_traits cf_reaction_families[CF_REACTION_FAMILIES];

/* At m = 1 the Sestak-Berggren reaction never leaves alpha = 0. */
#define CF_HIGHEST_M 0.98

/* A value, with its derivatives by the argument and by the two exponents. */
typedef struct cf_reaction_value {
    double value, slope, by_n, by_m;
} cf_reaction_value;

/* f(alpha), for alpha strictly between 0 and 1. */
double cf_reaction_rate(const cf_reaction *reaction, double alpha);

/* g(alpha), for alpha strictly between 0 and 1. */
cf_reaction_value cf_reaction_integral(const cf_reaction *reaction, double alpha);

/* alpha(theta), within [0, 1]. `guess` speeds up the families that have no closed form. */
cf_reaction_value cf_reaction_conversion(const cf_reaction *reaction, double theta, double guess);

/* f as text, with `alpha` as the name of its argument. */
const char *cf_reaction_text(const cf_reaction *reaction, const char *alpha, cf_arena *arena);

#endif
