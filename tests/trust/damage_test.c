/* With a byte flipped in any one chunk of the grown sample, each answer is right or an error. */
#include "grown.h"
#include "sample.h"
#include "support/bits.h"

#include <criterion/criterion.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_ANSWERS = 128,
    REFUSED = 0
};

struct answers {
    uint64_t hashes[MOST_ANSWERS];
    size_t count;
};

static bool digest(void *context, const void *bytes, size_t length)
{
    uint64_t *hash = context;
    for (size_t index = 0; index < length; index++)
        *hash = mix(*hash + ((const uint8_t *)bytes)[index]);
    return true;
}

static void keep(struct answers *answers, uint64_t hash, const gammafs_error *error)
{
    if ((failed(error) && error->status != GAMMAFS_ERROR_DAMAGED) || answers->count == MOST_ANSWERS)
        cr_assert_fail("answer %zu: %s", answers->count, error->message);
    answers->hashes[answers->count++] = failed(error) ? REFUSED : hash | 1;
}

static struct answers ask(const gammafs_image *image)
{
    static const char *const patterns[] = {SAMPLE_WORD, SAMPLE_PHRASE, SAMPLE_PRIMER, "same place"};
    struct answers answers = {0};
    gammafs_error error;
    gammafs_info info;
    gammafs_get_info(image, &info);
    for (gammafs_entry entry = 0; entry < info.entries; entry++) {
        uint8_t bytes[4096];
        size_t length = 0;
        gammafs_stat stat = {0};
        if (gammafs_get_stat(image, entry, &stat, &error) == GAMMAFS_OK && S_ISREG(stat.mode))
            gammafs_read(image, entry, 0, bytes, sizeof bytes, &length, &error);
        uint64_t hash = mix(stat.size << 16 | stat.mode);
        digest(&hash, bytes, failed(&error) ? 0 : length);
        keep(&answers, hash, &error);
    }
    for (size_t index = 0; index < sizeof patterns / sizeof *patterns; index++) {
        const gammafs_pattern pattern = {(const uint8_t *)patterns[index], strlen(patterns[index]),
                                         NULL};
        uint64_t hash = 0;
        gammafs_write_view(image, &(gammafs_query){.patterns = &pattern, .pattern_count = 1},
                           &(gammafs_view_options){0}, digest, &hash, NULL, &error);
        keep(&answers, hash, &error);
    }
    return answers;
}

/* Gives the number of answers that were refused. */
static size_t question(const struct buffer *bytes, const struct answers *right, uint64_t offset)
{
    const int descriptor = write_whole(bytes);
    gammafs_image *image = NULL;
    gammafs_error error;
    size_t refused = right->count;
    if (gammafs_open_descriptor(descriptor, "damaged", &(gammafs_open_options){.threads = 1},
                                &image, &error) == GAMMAFS_OK) {
        const struct answers answers = ask(image);
        for (size_t index = 0; index < right->count; index++) {
            if (answers.hashes[index] != REFUSED && answers.hashes[index] != right->hashes[index])
                cr_assert_fail("a wrong answer %zu after damage at %" PRIu64, index, offset);
            refused -= answers.hashes[index] != REFUSED;
        }
        gammafs_verify(image, NULL, &error);
        gammafs_close(image);
    }
    cr_assert_eq(error.status, GAMMAFS_ERROR_DAMAGED, "damage at %" PRIu64 " is missed", offset);
    close(descriptor);
    return refused;
}

Test(damage, in_each_chunk_of_segments_and_shared_trees, .init = scratch_enter,
     .fini = scratch_leave)
{
    sample_write();
    struct parts parts = grown_parts();
    const int descriptor = parts_write(&parts);
    struct buffer bytes = read_whole(descriptor);
    gammafs_image *image = open_sound(descriptor);
    const struct answers right = ask(image);
    gammafs_close(image);
    gammafs_error error = {0};
    struct container *container = container_open(descriptor, "sound", &error);
    cr_assert_not_null(container, "%s", error.message);
    struct buffer chunk = {0};
    size_t partly_refused = 0;
    /* The chunks end the image, in the order of their sections. */
    uint64_t end = bytes.length;
    for (uint32_t number = container_section_count(container); number-- > 0;) {
        const struct section *section = container_section_at(container, number);
        for (uint64_t index = section->chunk_count; index-- > 0; end -= chunk.length) {
            cr_assert(container_read_chunk(container, section, index, &chunk, &error));
            cr_assert_arr_eq(bytes.bytes + end - chunk.length, chunk.bytes, chunk.length);
            bytes.bytes[end - 1] ^= 1;
            const size_t refused = question(&bytes, &right, end - 1);
            bytes.bytes[end - 1] ^= 1;
            partly_refused += refused > 0 && refused < right.count;
        }
    }
    cr_assert_gt(partly_refused, 0);
    container_close(container);
    close(descriptor);
    buffer_free(&chunk);
    buffer_free(&bytes);
    parts_free(&parts);
}
