/* Similar files move together, others stay, and the comparisons grow with the files alone. */
#include "pack/order/similarity.h"

#include "support/kernels.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static uint64_t comparisons;

/* The linker sends the calls of similar_order() through these. */
/* NOLINTBEGIN(*-reserved-identifier,readability-identifier-naming) */
uint32_t __real_sketch_distance(const struct sketch *first, const struct sketch *second);
uint32_t __wrap_sketch_distance(const struct sketch *first, const struct sketch *second);
bool __real_sketches_resemble(const struct sketch *first, const struct sketch *second);
bool __wrap_sketches_resemble(const struct sketch *first, const struct sketch *second);

uint32_t __wrap_sketch_distance(const struct sketch *first, const struct sketch *second)
{
    comparisons++;
    return __real_sketch_distance(first, second);
}

bool __wrap_sketches_resemble(const struct sketch *first, const struct sketch *second)
{
    comparisons++;
    return __real_sketches_resemble(first, second);
}
/* NOLINTEND(*-reserved-identifier,readability-identifier-naming) */

/* Gives the order, once it is seen to be a permutation. The caller calls free(). */
static uint64_t *order_of(const struct sketch *sketches, size_t count)
{
    const struct job job = {.threads = 1};
    gammafs_error error = {0};
    uint64_t *order = calloc(count + 1, sizeof *order);
    bool *is_placed = calloc(count + 1, sizeof *is_placed);
    cr_assert(order != NULL && is_placed != NULL);
    cr_assert(similar_order(sketches, count, &job, order, &error), "%s", error.message);
    for (size_t place = 0; place < count; place++) {
        if (order[place] >= count || is_placed[order[place]])
            cr_assert_fail("no permutation at %zu of %zu", place, count);
        is_placed[order[place]] = true;
    }
    free(is_placed);
    return order;
}

static void draw_bases(uint8_t *bytes, size_t length, size_t count, struct random *random)
{
    for (size_t index = 0; index < count; index++)
        bytes[count == length ? index : random_below(random, length)] =
            (uint8_t) "ACGT"[random_below(random, 4)];
}

Test(order, a_renamed_file_follows_its_old_self_and_the_rest_stay)
{
    enum {
        FILES = 40,
        OLD = 7,
        RENAMED = 31,
        LENGTH = 4000
    };
    static uint8_t files[FILES][LENGTH];
    static struct sketch sketches[FILES];
    struct random random = {1};
    for (size_t file = 0; file < FILES; file++) {
        if (file == RENAMED)
            memcpy(files[file], files[OLD], LENGTH);
        draw_bases(files[file], LENGTH, file == RENAMED ? 8 : LENGTH, &random);
        /* Empty sketches are all alike, and tell nothing. */
        sketch_make(&sketches[file], (gammafs_bytes){files[file], file % 10 == 0 ? file : LENGTH},
                    best_kernels());
    }
    uint64_t *order = order_of(sketches, FILES);
    for (size_t place = 0; place < FILES; place++)
        cr_expect_eq(order[place],
                     place == OLD + 1 ? RENAMED : place - (place > OLD && place <= RENAMED));
    free(order);
    free(order_of(sketches, 0));
}

Test(order, lineages_come_together)
{
    enum {
        LINEAGES = 6,
        GENOMES = 600,
        LENGTH = 8000
    };
    static uint8_t founders[LINEAGES + 1][LENGTH];
    static struct sketch sketches[GENOMES];
    struct random random = {2};
    draw_bases(founders[LINEAGES], LENGTH, LENGTH, &random);
    for (size_t lineage = 0; lineage < LINEAGES; lineage++) {
        memcpy(founders[lineage], founders[LINEAGES], LENGTH);
        draw_bases(founders[lineage], LENGTH, 20, &random);
    }
    for (size_t number = 0; number < GENOMES; number++) {
        uint8_t genome[LENGTH];
        memcpy(genome, founders[number % LINEAGES], LENGTH);
        draw_bases(genome, LENGTH, 2, &random);
        sketch_make(&sketches[number], (gammafs_bytes){genome, LENGTH}, best_kernels());
    }
    uint64_t *order = order_of(sketches, GENOMES);
    size_t changes = 0;
    for (size_t place = 1; place < GENOMES; place++)
        changes += order[place] % LINEAGES != order[place - 1] % LINEAGES;
    cr_assert_leq(changes, 3 * (size_t)LINEAGES, "%zu changes of lineage", changes);
    free(order);
}

/* A quarter of the files descend from each other, a quarter are equal, and the rest unrelated. */
static uint64_t comparisons_for_each(size_t count)
{
    struct random random = {3};
    struct sketch *sketches = malloc(count * sizeof *sketches);
    cr_assert_not_null(sketches);
    for (size_t file = 0; file < count; file++) {
        const bool is_related = file >= 4 && file % 4 < 2;
        if (is_related)
            sketches[file] = sketches[4 * random_below(&random, file / 4) + file % 4];
        for (size_t bucket = 0; !is_related && bucket < SKETCH_BUCKETS; bucket += 8)
            store_64(sketches[file].buckets + bucket, random_next(&random));
        if (file % 4 == 0)
            sketches[file].buckets[random_below(&random, SKETCH_BUCKETS)]++;
    }
    comparisons = 0;
    free(order_of(sketches, count));
    free(sketches);
    return comparisons / count;
}

/* The comparisons for each file depend on where the splits end, by up to a factor of two. */
Test(scale, a_million_files_take_no_more_comparisons_each_than_a_few_thousand)
{
    const uint64_t few = comparisons_for_each(4000);
    const uint64_t many = comparisons_for_each(1000000);
    cr_assert(few > 0 && many <= 2 * few, "%" PRIu64 " and %" PRIu64, few, many);
}
