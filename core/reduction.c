#include "core/backend.h"

#include "core/checksum.h"
#include "core/reserve.h"

#include <math.h>

/* From the mildest to the gravest. Each weighs more than any number of ranks of the one before, so
 * a sum over the ranks tells the gravest. */
static const RekryStatus by_gravity[] = {
    REKRY_OK,         REKRY_REFUSED,  REKRY_MAX_ITERATIONS, REKRY_STOPPED,   REKRY_BAD_ARGUMENT,
    REKRY_BAD_OPTION, REKRY_BAD_FILE, REKRY_UNSUPPORTED,    REKRY_NO_MEMORY, REKRY_CALLBACK_FAILED};
enum { GRAVEST = sizeof by_gravity / sizeof *by_gravity - 1, BITS_PER_GRADE = 40 };

static double weight_of(RekryStatus status)
{
    int grade = 0;
    while (grade < GRAVEST && by_gravity[grade] != status)
        grade++;
    return grade == 0 ? 0 : ldexp(1, grade * BITS_PER_GRADE);
}

static RekryStatus status_of(double weight)
{
    return weight == 0 ? REKRY_OK : by_gravity[ilogb(weight) / BITS_PER_GRADE];
}

/* Returns the gravest status over the ranks. */
static RekryStatus sum_over_ranks(Space *space, double *sums, int count, RekryStatus status)
{
    N_Vector spare = space->spare.nvector;
    space->reductions++;
    if (!space->distributed)
        return status;
    if (!space->splits) { /* the sums are global already; a rank weighs as its share of the entries
                           */
        N_VConst(sqrt(ldexp(weight_of(status), BITS_PER_GRADE - 2) / space->length), spare);
        return status_of(N_VDotProd(spare, spare));
    }
    sums[count] = weight_of(status);
    if (N_VDotProdMultiAllReduce(count + 1, spare, sums) != 0)
        return REKRY_CALLBACK_FAILED;
    return status_of(sums[count]);
}

static RekryStatus graver(RekryStatus a, RekryStatus b)
{
    return weight_of(a) >= weight_of(b) ? a : b;
}

bool space_fill_reserve(const Space *space)
{
    const size_t matrices = 32, order = (size_t)space->dense_order;
    return !space->distributed || reserve_fill(matrices * order * order * sizeof(double));
}

void space_reduce(Space *space, double *sums, int count)
{
    if (!space_fill_reserve(space))
        space_raise(space, REKRY_NO_MEMORY);
    RekryStatus told = sum_over_ranks(space, sums, count, space->raised);
    space->raised = REKRY_OK;
    space->fault = graver(space->fault, told);
    for (int i = 0; space->fault != REKRY_OK && i < count; i++)
        sums[i] = NAN;
}

/* A vector that sums over the ranks by itself has no room for a fault beside its result. So a rank
 * that has one makes the result NaN, and only then do the ranks spend a reduction to ask why. */
void space_reduce_dots(Space *space, double *dots, int count)
{
    if (!space->distributed || space->splits || isnan(dots[0]) || space->fault != REKRY_OK) {
        space_reduce(space, dots, count);
        return;
    }
    space->reductions++;
    if (!space_fill_reserve(space))
        space_raise(space, REKRY_NO_MEMORY);
}

/* Each rank fills its entries with 16 bits of its digest. If those are the same everywhere, nothing
 * is left when the mean is taken away. */
bool space_ranks_differ(Space *space, uint64_t digest)
{
    N_Vector spare = space->spare.nvector;
    N_VConst(1, spare);
    double measure = N_VDotProd(spare, spare);
    for (int shift = 16; shift < 64; shift += 16) {
        double x = (double)(digest >> shift & 0xffff);
        N_VConst(sqrt(x), spare);
        N_VConst(x - N_VDotProd(spare, spare) / measure, spare);
        if (N_VDotProd(spare, spare) > 1e-6 * measure)
            return true;
    }
    return false;
}

void space_raise(Space *space, RekryStatus fault)
{
    if (space->distributed)
        space->raised = graver(space->raised, fault);
    else
        space_halt(space, fault);
}

void space_halt(Space *space, RekryStatus fault)
{
    space->fault = graver(space->fault, fault);
}

RekryStatus space_take_fault(Space *space, RekryStatus otherwise)
{
    RekryStatus fault = space->fault;
    space->fault = REKRY_OK;
    return fault != REKRY_OK ? fault : otherwise;
}

RekryStatus space_agree(Space *space, RekryStatus status)
{
    double weight = 0;
    return space->distributed ? sum_over_ranks(space, &weight, 0, status) : status;
}

/* Numbers are all equal just if n·Σx² = (Σx)². With 16 bits in each, the sums are exact. */
RekryStatus space_concur(Space *space, RekryStatus status, const double *settings, int count,
                         Message *message)
{
    if (!space->distributed)
        return status;
    uint64_t digest = checksum_add(0, settings, (size_t)count * sizeof *settings);
    double x = (double)(digest >> 48), y = (double)(digest >> 32 & 0xffff);
    double sums[5 + 1] = {1, x, x * x, y, y * y};
    RekryStatus agreed = sum_over_ranks(space, sums, 5, status);
    REQUIRE(agreed == REKRY_OK || status != REKRY_OK, message, agreed,
            "the call failed on another rank, whose message says why");
    TRY(agreed);
    REQUIRE(
        sums[0] * sums[2] == sums[1] * sums[1] && sums[0] * sums[4] == sums[3] * sums[3], message,
        REKRY_BAD_ARGUMENT,
        "the ranks differ in their options, callbacks or arguments; make the same calls on all");
    return REKRY_OK;
}
