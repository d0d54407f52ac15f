/* Growing columns equal plain arrays, whichever layers are kept, merged, appended or copied. */
#include "container/writer.h"
#include "files.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <unistd.h>

enum {
    COLUMNS = 4, /* the odd ones hold bytes */
    SHIFT = CHUNK_MIN_SHIFT,
    MOST_VALUES = 1 << 14
};

static const char *const names[COLUMNS] = {"narrow", "text", "wide", "rare"};
static const struct job job = {.threads = 1};

struct model {
    uint64_t values[COLUMNS][MOST_VALUES];
    size_t counts[COLUMNS];
    uint32_t layer_count;
    size_t starts[FORMAT_MAX_LAYERS]; /* of each layer, in the first column */
    uint64_t marks[FORMAT_MAX_LAYERS];
    uint32_t segment_count;
    uint64_t segment_marks[MAX_SEGMENTS];
};

static struct container *open_container(int descriptor)
{
    gammafs_error error = {0};
    struct container *container = container_open(descriptor, "test", &error);
    cr_assert_not_null(container, "%s", error.message);
    return container;
}

static uint64_t read_mark(struct section_group group, const char *name)
{
    gammafs_error error = {0};
    struct column column;
    cr_assert(group_numbers(group, name, &column, &error), "%s", error.message);
    return column_get(&column, 0, &error);
}

static void expect_column(struct container *container, const struct model *model, size_t number)
{
    const size_t count = model->counts[number];
    const struct section_group all = {container, ""};
    gammafs_error error = {0};
    struct column column;
    if (count == 0 && !group_has_section(all, names[number]))
        return;
    cr_assert((number % 2 == 1 ? group_bytes : group_numbers)(all, names[number], &column, &error));
    cr_assert_eq(column.count, count);
    const uint8_t *bytes = number % 2 == 1 ? column_bytes(&column, 0, count, &error) : NULL;
    for (size_t index = 0; index < count; index++)
        if ((bytes != NULL ? bytes[index] : column_get(&column, index, &error)) !=
            model->values[number][index])
            cr_assert_fail("%s[%zu]: %s", names[number], index, error.message);
    for (uint32_t layer = 0; number == 0 && layer < model->layer_count; layer++)
        cr_assert_eq(container_values_before(&column, layer), model->starts[layer]);
}

static void expect_model(struct container *container, const struct model *model)
{
    cr_assert_eq(container_layer_count(container), model->layer_count);
    cr_assert_eq(container_segment_count(container), model->segment_count);
    for (uint32_t layer = 0; layer < model->layer_count; layer++)
        cr_assert_eq(read_mark(container_layer(container, layer), "mark"), model->marks[layer]);
    for (uint32_t segment = 0; segment < model->segment_count; segment++)
        cr_assert_eq(read_mark(container_segment(container, segment), "tree.mark"),
                     model->segment_marks[segment]);
    for (size_t number = 0; number < COLUMNS; number++)
        expect_column(container, model, number);
    gammafs_error error = {0};
    struct container_damage damage;
    cr_assert(container_verify(container, &job, &damage, &error), "%s", error.message);
    cr_assert_eq(damage.places + damage.lost_chunks, 0);
}

static void extend(struct writer *writer, struct model *model, size_t number, struct random *random)
{
    /* Many of these lengths end just at the edge of a chunk. */
    const size_t to_edge = power_of_two(SHIFT) - model->counts[number] % power_of_two(SHIFT);
    const size_t lengths[] = {0, 1, to_edge, to_edge + 64, random_below(random, 300)};
    const size_t count = lengths[random_below(random, sizeof lengths / sizeof *lengths)];
    const uint64_t bound = number % 2 == 1                               ? 256
                           : number == 2 && random_below(random, 6) == 0 ? UINT64_MAX
                                                                         : 1000;
    uint64_t *values = model->values[number] + model->counts[number];
    uint8_t bytes[300];
    for (size_t index = 0; index < count; index++)
        bytes[index] = (uint8_t)(values[index] = random_below(random, bound));
    model->counts[number] += count;
    gammafs_error error = {0};
    cr_assert(number % 2 == 1
                  ? writer_extend_bytes(writer, names[number], bytes, count, SHIFT, &error)
                  : writer_extend_numbers(writer, names[number], values, count, SHIFT, &error),
              "%s", error.message);
}

static void add_segment(struct writer *writer, struct model *model, struct random *random)
{
    uint64_t *mark = &model->segment_marks[model->segment_count++];
    gammafs_error error = {0};
    *mark = random_next(random);
    cr_assert(writer_begin_segment(writer, &error) &&
              writer_numbers(writer, "tree.mark", mark, 1, SHIFT, &error));
    writer_end_segment(writer);
}

/* Gives the descriptor of the image after one more commit. `base` is NULL for the first. */
static int commit(int descriptor, struct container *base, uint32_t kept, struct model *model,
                  struct random *random)
{
    gammafs_error error = {0};
    struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
    model->segment_count -= (uint32_t)minimum(model->segment_count, random_below(random, 5) / 2);
    if (base != NULL) {
        writer_keep_layers(writer, base, kept);
        cr_assert(writer_keep_segments(writer, base, model->segment_count, &error));
    }
    const bool keeps_any = kept + model->segment_count > 0;
    if (kept == model->layer_count)
        model->starts[kept] = model->counts[0];
    model->layer_count = kept + 1;
    model->marks[kept] = random_next(random);
    for (size_t number = 0; number < COLUMNS; number++) {
        if (number == 1 && model->segment_count < MAX_SEGMENTS)
            add_segment(writer, model, random);
        if (number == 0 || random_below(random, COLUMNS + 1) > number)
            extend(writer, model, number, random);
    }
    cr_assert(writer_numbers(writer, "mark", &model->marks[kept], 1, SHIFT, &error));
    uint64_t bytes = 0;
    const bool copies = random_below(random, 8) == 0;
    if (copies || writer_append(writer, descriptor, &bytes, &error) != FLOW_CONTINUE) {
        cr_assert(!failed(&error) && (copies || !keeps_any), "%s", error.message);
        close(descriptor);
        descriptor = write_whole(&(struct buffer){0});
        cr_assert(writer_finish(writer, descriptor, &bytes, &error), "%s", error.message);
    }
    writer_free(writer);
    cr_assert_eq(lseek(descriptor, 0, SEEK_END), (off_t)bytes);
    return descriptor;
}

Test(layers, equal_arrays_and_a_reader_keeps_its_state)
{
    static struct model model;
    static struct model earlier;
    for (size_t round = 0; round < random_rounds(20); round++) {
        struct random random = {round};
        model = (struct model){0};
        int descriptor = commit(write_whole(&(struct buffer){0}), NULL, 0, &model, &random);
        for (size_t step = 0; step < 40; step++) {
            struct container *base = open_container(descriptor);
            struct container *reader = open_container(descriptor);
            const uint64_t most = minimum(model.layer_count, FORMAT_MAX_LAYERS - 1);
            const uint64_t kept = random_below(&random, 5) > 0 ? most : random_below(&random, most);
            earlier = model;
            descriptor = commit(descriptor, base, (uint32_t)kept, &model, &random);
            /* It has read no chunk before the commit. */
            expect_model(reader, &earlier);
            container_close(reader);
            container_close(base);
        }
        close(descriptor);
    }
}

/* Gives the most layers that there were at any time, and the length of the file at the end. */
static uint32_t grow(size_t nights, size_t (*length_of)(size_t night), uint64_t *image_bytes)
{
    static uint8_t noise[1 << 16];
    fill_with_noise(noise, sizeof noise, &(struct random){1});
    const int descriptor = write_whole(&(struct buffer){0});
    uint32_t most = 0;
    for (size_t night = 0; night < nights; night++) {
        gammafs_error error = {0};
        struct writer *writer = writer_new(P_tmpdir, "test", &job, &error);
        if (night == 0) {
            cr_assert(writer_begin_segment(writer, &error));
            writer_end_segment(writer);
        } else {
            struct container *base = open_container(descriptor);
            most = (uint32_t)maximum(most, container_layer_count(base));
            writer_keep_layers(writer, base, container_layers_to_keep(base));
            cr_assert(writer_keep_segments(writer, base, 1, &error));
            container_close(base);
        }
        cr_assert(writer_extend_bytes(writer, "noise", noise, length_of(night), 10, &error) &&
                      (night == 0 ? writer_finish(writer, descriptor, image_bytes, &error)
                                  : writer_append(writer, descriptor, image_bytes, &error) ==
                                        FLOW_CONTINUE),
                  "night %zu: %s", night, error.message);
        writer_free(writer);
    }
    close(descriptor);
    return most;
}

static size_t steady(size_t night)
{
    (void)night;
    return 2000;
}

/* Each layer is smaller than the one before by so much that no merge ever comes due. */
static size_t shrinking(size_t night)
{
    size_t length = 1 << 16;
    while (night-- > 0)
        length = length * 6 / 7;
    return maximum(length, 1);
}

Test(layers, stay_few_and_a_year_writes_each_value_a_few_times)
{
    uint64_t image_bytes = 0;
    cr_assert_leq(grow(365, steady, &image_bytes), 24);
    cr_assert_leq(image_bytes, 4 * 365 * steady(0), "%" PRIu64, image_bytes);
    cr_assert_eq(grow(45, shrinking, &image_bytes), FORMAT_MAX_LAYERS);
}
