/* Evaluation over blocks of rows. Each distinct node is one instruction, whose loop over a block
 * stays in the first-level cache. */
#include "formula/tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    BLOCK_ROWS = 256,
    WORK_FOR_THREADS = 1 << 20, /* rows times instructions that repay starting threads */
    VALUES_ON_STACK = 256
};

typedef struct instruction {
    cf_expr node;   /* the operation alone: no arguments, name or pool */
    size_t args[3]; /* earlier instructions */
    size_t operand; /* for a name */
    size_t buffer;  /* which block of the workspace takes the result */
} instruction;

struct cf_program {
    instruction *instructions;
    size_t count;
    size_t *outputs; /* the instruction that gives each */
    size_t output_count;
    size_t buffer_count;
};

/* ---- Compiling ---- */

static cf_status translate(const cf_walk *walk, const cf_expr *node, const char *const *names,
                           size_t name_count, instruction *step, cf_error *error)
{
    if (node->op == CF_OP_TEXT)
        return cf_refuse(error, NULL, "compare it with a column of text, using == or !=",
                         "\"%s\" is text, where a number is needed", node->name);
    if (node->op == CF_OP_DERIV)
        return cf_refuse(error, NULL, NULL, "deriv can be used only in --require");
    if (node->op == CF_OP_NAME) {
        step->operand = cf_name_index(names, name_count, node->name);
        if (step->operand == name_count) {
            cf_error_set(error, CF_BAD_INPUT, "'%s' has no value", node->name);
            cf_error_suggest(error, node->name, names, name_count);
            return CF_BAD_INPUT;
        }
    }
    step->node = (cf_expr){.op = node->op,
                           .arg_count = node->arg_count,
                           .number = node->number,
                           .water = node->water,
                           .order = {node->order[0], node->order[1]}};
    for (size_t k = 0; k < node->arg_count; k++)
        step->args[k] = cf_walk_find(walk, node->args[k]);
    return CF_OK;
}

/* A buffer is free again after the last instruction that reads it. Leaves need none. */
static void assign_buffers(cf_program *program, cf_arena *work)
{
    size_t *readers = CF_NEW(work, size_t, program->count);
    size_t *unused = CF_NEW(work, size_t, program->count);
    if (!readers || !unused)
        return;
    for (size_t i = 0; i < program->count; i++)
        for (size_t k = 0; k < program->instructions[i].node.arg_count; k++)
            readers[program->instructions[i].args[k]]++;
    for (size_t k = 0; k < program->output_count; k++)
        readers[program->outputs[k]]++;

    size_t unused_count = 0;
    for (size_t i = 0; i < program->count; i++) {
        instruction *step = &program->instructions[i];
        if (step->node.arg_count > 0)
            step->buffer = unused_count > 0 ? unused[--unused_count] : program->buffer_count++;
        for (size_t k = 0; k < step->node.arg_count; k++) {
            const instruction *source = &program->instructions[step->args[k]];
            if (--readers[step->args[k]] == 0 && source->node.arg_count > 0)
                unused[unused_count++] = source->buffer;
        }
    }
}

static cf_status compile(cf_arena *arena, cf_arena *work, const cf_expr *const *outputs,
                         const char *const *names, size_t name_count, cf_program *program,
                         cf_error *error)
{
    cf_walk walk;
    if (!cf_walk_build(&walk, work, outputs, program->output_count))
        return cf_no_memory(error);
    program->count = walk.count;
    program->instructions = CF_NEW(arena, instruction, walk.count);
    program->outputs = CF_NEW(arena, size_t, program->output_count);
    CF_TRY(cf_arena_check(arena, error));
    for (size_t i = 0; i < walk.count; i++)
        CF_TRY(
            translate(&walk, walk.nodes[i], names, name_count, &program->instructions[i], error));
    for (size_t k = 0; k < program->output_count; k++)
        program->outputs[k] = cf_walk_find(&walk, outputs[k]);
    assign_buffers(program, work);
    return cf_arena_check(work, error);
}

cf_status cf_program_compile(cf_arena *arena, const cf_expr *const *outputs, size_t output_count,
                             const char *const *names, size_t name_count,
                             const cf_program **program, cf_error *error)
{
    cf_program *compiled = CF_NEW(arena, cf_program, 1);
    if (!compiled)
        return cf_no_memory(error);
    compiled->output_count = output_count;
    cf_arena work = {0};
    cf_status status = compile(arena, &work, outputs, names, name_count, compiled, error);
    cf_arena_release(&work);
    *program = compiled;
    return status;
}

/* ---- One point ---- */

void cf_program_point(const cf_program *program, const double *values, double *results)
{
    double on_stack[VALUES_ON_STACK];
    double *known =
        program->count <= VALUES_ON_STACK ? on_stack : malloc(program->count * sizeof(double));
    for (size_t i = 0; known && i < program->count; i++) {
        const instruction *step = &program->instructions[i];
        double args[3] = {0};
        for (size_t k = 0; k < step->node.arg_count; k++)
            args[k] = known[step->args[k]]; // NOLINT(*.uninitialized.Assign): arguments come first
        known[i] =
            step->node.op == CF_OP_NAME ? values[step->operand] : cf_expr_apply(&step->node, args);
    }
    for (size_t k = 0; k < program->output_count; k++)
        results[k] = known ? known[program->outputs[k]] : (double)NAN;
    if (known != on_stack)
        free(known);
}

/* ---- Blocks of rows ---- */

/* What one run knows of an instruction before it starts on the rows. */
typedef struct plan {
    bool needed;
    bool varies; /* from row to row; otherwise its value is `scalar` */
    double scalar;
    const double *column; /* for a name */
} plan;

typedef struct block {
    const cf_program *program;
    const plan *plans;
    double *workspace;
    size_t first_row;
    size_t rows;
} block;

/* Row i of an argument is values[i * stride], and the stride is 0 for a scalar. */
typedef struct strided {
    const double *values;
    size_t stride;
} strided;

static strided values_of(const block *part, size_t index)
{
    const plan *planned = &part->plans[index];
    if (!planned->varies)
        return (strided){&planned->scalar, 0};
    if (planned->column)
        return (strided){planned->column + part->first_row, 1};
    return (strided){part->workspace + part->program->instructions[index].buffer * BLOCK_ROWS, 1};
}

#define EACH_ROW(value) _Pragma("omp simd") for (size_t i = 0; i < rows; i++) out[i] = (value)

/* The three forms let the compiler vectorise each. */
#define DEFINE_ARITHMETIC(name, sign)                                                              \
    static void name(double *out, strided left, strided right, size_t rows)                        \
    {                                                                                              \
        double scalar = left.stride == 0 ? *left.values : *right.values;                           \
        if (left.stride == 0) {                                                                    \
            EACH_ROW(scalar sign right.values[i]);                                                 \
        } else if (right.stride == 0) {                                                            \
            EACH_ROW(left.values[i] sign scalar);                                                  \
        } else {                                                                                   \
            EACH_ROW(left.values[i] sign right.values[i]);                                         \
        }                                                                                          \
    }

DEFINE_ARITHMETIC(add_rows, +)
DEFINE_ARITHMETIC(subtract_rows, -)
DEFINE_ARITHMETIC(multiply_rows, *)
DEFINE_ARITHMETIC(divide_rows, /)

/* Water properties are slow, and a column often repeats one pressure. */
static void apply_rows(double *out, const cf_expr *node, const strided *args, size_t rows)
{
    double values[3] = {0};
    for (size_t i = 0; i < rows; i++) {
        bool repeats = node->op == CF_OP_WATER && i > 0;
        for (size_t k = 0; k < node->arg_count && k < CF_COUNT(values); k++) {
            double value = args[k].values[i * args[k].stride];
            repeats = repeats && value == values[k];
            values[k] = value;
        }
        out[i] = repeats ? out[i - 1] : cf_expr_apply(node, values);
    }
}

static void power_rows(double *out, const cf_expr *node, const strided *args, size_t rows)
{

    double exponent = args[1].stride == 0 ? *args[1].values : 0;
    if (exponent != 2 && exponent != 3) {
        apply_rows(out, node, args, rows);
        return;
    }
    multiply_rows(out, args[0], args[0], rows);
    if (exponent == 3)
        multiply_rows(out, (strided){out, 1}, args[0], rows);
}

static void execute(const block *part, const instruction *step)
{
    double *out = part->workspace + step->buffer * BLOCK_ROWS;
    size_t rows = part->rows;
    strided args[3];
    for (size_t k = 0; k < CF_COUNT(args); k++)
        args[k] = values_of(part, step->args[k]);
    switch (step->node.op) {
    case CF_OP_ADD:
        add_rows(out, args[0], args[1], rows);
        break;
    case CF_OP_SUBTRACT:
        subtract_rows(out, args[0], args[1], rows);
        break;
    case CF_OP_MULTIPLY:
        multiply_rows(out, args[0], args[1], rows);
        break;
    case CF_OP_DIVIDE:
        divide_rows(out, args[0], args[1], rows);
        break;
    case CF_OP_POWER:
        power_rows(out, &step->node, args, rows);
        break;
    case CF_OP_NEGATE:
        EACH_ROW(-args[0].values[i]);
        break;
    default:
        apply_rows(out, &step->node, args, rows);
    }
}

static void run_block(const block *part, double *const *outputs)
{
    const cf_program *program = part->program;
    size_t rows = part->rows;
    for (size_t i = 0; i < program->count; i++)
        if (part->plans[i].varies && !part->plans[i].column)
            execute(part, &program->instructions[i]);
    for (size_t k = 0; k < program->output_count; k++) {
        if (!outputs[k])
            continue;
        double *out = outputs[k] + part->first_row;
        strided result = values_of(part, program->outputs[k]);
        if (result.stride == 0) {
            EACH_ROW(*result.values);
        } else {
            memcpy(out, result.values, rows * sizeof(double));
        }
    }
}

/* Finds what the wanted outputs need, and computes all of it that is the same on every row. */
static void make_plans(const cf_program *program, const cf_operand *operands,
                       double *const *outputs, plan *plans)
{
    for (size_t k = 0; k < program->output_count; k++)
        plans[program->outputs[k]].needed |= outputs[k] != NULL;
    for (size_t i = program->count; i-- > 0;)
        for (size_t k = 0; k < program->instructions[i].node.arg_count; k++)
            plans[program->instructions[i].args[k]].needed |= plans[i].needed;

    for (size_t i = 0; i < program->count; i++) {
        const instruction *step = &program->instructions[i];
        if (!plans[i].needed)
            continue;
        if (step->node.op == CF_OP_NAME) {
            const cf_operand *operand = &operands[step->operand];
            plans[i] = (plan){true, operand->column != NULL, operand->scalar, operand->column};
            continue;
        }
        double args[3] = {0};
        for (size_t k = 0; k < step->node.arg_count; k++) {
            plans[i].varies |= plans[step->args[k]].varies;
            args[k] = plans[step->args[k]].scalar;
        }
        if (!plans[i].varies)
            plans[i].scalar = cf_expr_apply(&step->node, args);
    }
}

static bool run_rows(const cf_program *program, const plan *plans, size_t first_row, size_t end_row,
                     double *const *outputs)
{
    double *workspace = malloc((program->buffer_count + 1) * BLOCK_ROWS * sizeof(double));
    if (!workspace)
        return false;
    for (size_t row = first_row; row < end_row; row += BLOCK_ROWS) {
        size_t rows = end_row - row < BLOCK_ROWS ? end_row - row : BLOCK_ROWS;
        run_block(&(block){program, plans, workspace, row, rows}, outputs);
    }
    free(workspace);
    return true;
}

static bool run_in_threads(const cf_program *program, const plan *plans, size_t rows,
                           double *const *outputs)
{
    const size_t share = (size_t)32 * BLOCK_ROWS;
    bool done = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : done)
    for (size_t row = 0; row < rows; row += share)
        done =
            run_rows(program, plans, row, rows - row < share ? rows : row + share, outputs) && done;
    return done;
}

cf_status cf_program_run(const cf_program *program, const cf_operand *operands, size_t rows,
                         double *const *outputs, cf_error *error)
{
    plan *plans = calloc(program->count + 1, sizeof(plan));
    if (!plans)
        return cf_no_memory(error);
    make_plans(program, operands, outputs, plans);
    bool done = rows * program->count >= WORK_FOR_THREADS
                    ? run_in_threads(program, plans, rows, outputs)
                    : run_rows(program, plans, 0, rows, outputs);
    free(plans);
    return done ? CF_OK : cf_no_memory(error);
}
