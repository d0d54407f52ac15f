/* An index of hashes that grows by layers, small and large, finds what a scan finds. */
#include "content/hash_index.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    HASHES = 1 << 16
};

/* The bits above the mask differ at random, and must not count. */
static const struct hash_table table = {"test.hashes", "test.order", HASHES - 1};
static const struct job job = {.threads = 1};
static gammafs_error error;

static struct container *finish(struct writer *writer)
{
    const int descriptor = memfd_create("image", MFD_CLOEXEC);
    uint64_t bytes = 0;
    cr_assert(writer_finish(writer, descriptor, &bytes, &error), "%s", error.message);
    struct container *container = container_open(descriptor, "image", &error);
    cr_assert_not_null(container, "%s", error.message);
    writer_free(writer);
    close(descriptor);
    return container;
}

static struct container *add_layer(struct layer_base base, const struct numbers *hashes)
{
    struct writer *writer = writer_new(P_tmpdir, "image", &job, &error);
    if (base.container != NULL)
        writer_keep_layers(writer, base.container, base.kept_layers);
    cr_assert(hash_index_write(&table, base, hashes, writer, &error), "%s", error.message);
    container_close(base.container);
    return finish(writer);
}

static void expect_as_scan(struct container *container, const struct numbers *all,
                           struct random *random)
{
    struct hash_index *index = hash_index_open(container, &table, &error);
    cr_assert(index != NULL && hash_index_verify(container, &table, &error), "%s", error.message);
    for (int round = 0; round < 40; round++) {
        const uint64_t hash =
            round % 2 == 0 ? all->values[random_below(random, all->count)] : random_next(random);
        struct numbers found = {0};
        cr_assert(hash_index_find(index, hash, SIZE_MAX, &found, &error));
        size_t expected = 0;
        for (size_t place = 0; place < all->count; place++)
            if (all->values[place] % HASHES == hash % HASHES)
                cr_assert(expected < found.count && found.values[expected++] == place);
        cr_assert_eq(found.count, expected);
        numbers_free(&found);
    }
    hash_index_close(index);
}

Test(hash_index, finds_each_place_in_each_layer)
{
    static const struct {
        size_t count;
        uint32_t kept_layers;
        bool stores_order;
    } layers[] = {{40000, 0, true}, {5, 1, false},    {20000, 2, false},
                  {300, 3, false},  {20000, 2, true}, {0, 0, true}};
    struct random random = {5};
    struct numbers all = {0};
    struct container *container = NULL;
    for (size_t step = 0; step < sizeof layers / sizeof *layers; step++) {
        const size_t first = all.count;
        while (all.count < first + layers[step].count)
            cr_assert(numbers_push(&all, random_next(&random), &error));
        const struct numbers added = {.values = all.values + first, .count = all.count - first};
        container = add_layer((struct layer_base){container, layers[step].kept_layers}, &added);
        cr_assert_eq(
            group_has_section(container_layer(container, layers[step].kept_layers), table.order),
            layers[step].stores_order);
        expect_as_scan(container, &all, &random);
    }
    container_close(container);
    numbers_free(&all);
}

Test(hash_index, refuses_an_order_that_does_not_sort)
{
    static const uint64_t hashes[] = {7, 3, 7};
    static const uint64_t orders[][3] = {{0, 1, 2}, {1, 2, 0}, {1, 0, 0}, {1, 0, 3}, {1, 0, 2}};
    for (size_t number = 0; number < sizeof orders / sizeof *orders; number++) {
        error_clear(&error);
        struct writer *writer = writer_new(P_tmpdir, "image", &job, &error);
        cr_assert(writer_extend_numbers(writer, table.hashes, hashes, 3, CHUNK_MIN_SHIFT, &error) &&
                  writer_numbers(writer, table.order, orders[number], 3, CHUNK_MIN_SHIFT, &error));
        struct container *container = finish(writer);
        cr_assert_eq(hash_index_verify(container, &table, &error), number == 4);
        container_close(container);
    }
}
