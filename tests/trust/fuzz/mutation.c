#include "mutation.h"

#include "support/bits.h"
#include "trust/require.h"

#include <unistd.h>
#include <xxhash.h>

enum {
    MOST_MUTATIONS = 6,
    MOST_ADDED = 600
};

enum action {
    ACTION_SET,
    ACTION_SET_REST,
    ACTION_SWAP,
    ACTION_INSERT,
    ACTION_DELETE,
    ACTION_TRUNCATE,
    ACTION_EXTEND,
    ACTION_RESIZE_GROUP, /* columns that must be equally long stay so */
    ACTION_STORED_BYTE,
    ACTION_STORED_WORD,
    ACTION_COUNT
};

struct mutation {
    enum action action;
    uint32_t selector;
    uint32_t place;
    uint8_t form;
    uint32_t operand;
};

static struct mutation parse_mutation(const uint8_t *bytes)
{
    return (struct mutation){bytes[0] % ACTION_COUNT, bytes[1] | bytes[2] << 8,
                             bytes[3] | bytes[4] << 8, bytes[5], bytes[6] | bytes[7] << 8};
}

static uint64_t new_value(struct mutation mutation, uint64_t old, uint64_t other)
{
    const uint64_t nudge = (uint64_t)(int64_t)((int)(mutation.operand >> 8) % 9 - 4);
    const uint64_t power = power_of_two(mutation.operand % 64);
    const uint64_t values[] = {mutation.operand, mutation.operand % 16, old + nudge, old ^ power,
                               power + nudge,    other + nudge,         old + power, nudge};
    return values[mutation.form % (sizeof values / sizeof *values)];
}

static struct part *choose_section(const struct parts *parts, const char *prefix, uint32_t selector)
{
    struct part *chosen = NULL;
    uint64_t best = 0;
    for (size_t index = 0; index < parts->count; index++) {
        const char *name = parts->sections[index].name;
        const uint64_t score = XXH3_64bits_withSeed(name, strlen(name), selector);
        if (strncmp(name, prefix, strlen(prefix)) == 0 && score >= best) {
            chosen = &parts->sections[index];
            best = score;
        }
    }
    require(chosen != NULL, "no section starts with %s", prefix);
    return chosen;
}

static void resize(struct numbers *row, size_t count, uint64_t filling)
{
    gammafs_error error = {0};
    row->count = minimum(row->count, count);
    while (row->count < count)
        require(numbers_push(row, filling, &error), "%s", error.message);
}

static void mutate_row(struct numbers *row, struct mutation mutation)
{
    resize(row, maximum(row->count, 1), 0);
    const size_t place = mutation.place % row->count;
    const size_t other = mutation.operand % row->count;
    const uint64_t old = row->values[place];
    const uint64_t value = new_value(mutation, old, row->values[other]);
    switch (mutation.action) {
    case ACTION_SET_REST:
        for (size_t index = place; index < row->count; index++)
            row->values[index] = mutation.form < 128 ? value : row->values[index] + value - old;
        break;
    case ACTION_SWAP:
        row->values[place] = row->values[other];
        row->values[other] = old;
        break;
    case ACTION_INSERT:
        resize(row, row->count + 1, 0);
        memmove(row->values + place + 1, row->values + place,
                (row->count - place - 1) * sizeof old);
        row->values[place] = value;
        break;
    case ACTION_DELETE:
        memmove(row->values + place, row->values + place + 1, (--row->count - place) * sizeof old);
        break;
    case ACTION_TRUNCATE:
        row->count = place;
        break;
    case ACTION_EXTEND:
        resize(row, row->count + mutation.place % MOST_ADDED, value);
        break;
    default:
        row->values[place] = value;
    }
}

/* The number that ends the names of a later segment's sections, or else 0. */
static uint64_t segment_of(const char *name)
{
    return strtoull(strrchr(name, '.') + 1, NULL, 10);
}

/* The group is the columns of the same part and segment whose lengths are within one of `count`. */
static void resize_group(const struct parts *parts, const char *name, size_t count,
                         struct mutation mutation)
{
    const size_t wanted = mutation.place % (count + MOST_ADDED / 10);
    for (size_t index = 0; index < parts->count; index++) {
        const struct part *section = &parts->sections[index];
        if (section->kind != SECTION_NUMBERS || segment_of(section->name) != segment_of(name) ||
            strncmp(section->name, name, strcspn(name, ".")) != 0)
            continue;
        struct numbers *row = section->rows;
        if (row->count + 1 >= count && row->count <= count + 1)
            resize(row, excess(row->count + wanted, count),
                   row->count > 0 ? row->values[row->count - 1] : 0);
    }
}

static void mutate_parts(const struct parts *parts, const char *prefix, struct mutation mutation)
{
    const struct part *section = choose_section(parts, prefix, mutation.selector);
    if (section->row_count == 0)
        return;
    struct numbers *row = &section->rows[mutation.selector % section->row_count];
    if (mutation.action == ACTION_RESIZE_GROUP)
        resize_group(parts, section->name, row->count, mutation);
    else
        mutate_row(row, mutation);
}

static void mutate_stored(struct buffer *image, struct mutation mutation)
{
    const size_t place = ((size_t)mutation.selector << 16 | mutation.place) % (image->length - 7);
    if (mutation.action == ACTION_STORED_BYTE) {
        image->bytes[place] = (uint8_t)new_value(mutation, image->bytes[place], 0);
        return;
    }
    uint8_t *word = image->bytes + place / 4 * 4;
    store_64(word, new_value(mutation, load_64(word), image->length));
}

int mutate(const struct parts *sound, const char *prefix, gammafs_bytes script)
{
    struct mutation stored[MOST_MUTATIONS];
    size_t stored_count = 0;
    struct parts parts = parts_copy(sound);
    for (size_t index = 0; index < minimum(script.length / MUTATION_BYTES, MOST_MUTATIONS);
         index++) {
        const struct mutation mutation = parse_mutation(script.bytes + index * MUTATION_BYTES);
        if (mutation.action >= ACTION_STORED_BYTE && *prefix == '\0')
            stored[stored_count++] = mutation;
        else
            mutate_parts(&parts, prefix, mutation);
    }
    const int written = parts_write(&parts);
    parts_free(&parts);
    struct buffer image = read_whole(written);
    close(written);
    for (size_t index = 0; index < stored_count; index++)
        mutate_stored(&image, stored[index]);
    reseal(&image);
    const int descriptor = write_whole(&image);
    buffer_free(&image);
    return descriptor;
}

/* Changes the first record from `place` on, or else the first slot. */
static void forge_record(struct buffer *image, size_t place, struct mutation mutation)
{
    const size_t sealed = offsetof(struct disk_commit, checksum);
    uint8_t *const end = image->bytes + image->length - sizeof(struct disk_commit);
    uint8_t *const from = image->bytes + minimum(place, (size_t)(end - image->bytes));
    uint8_t *record = memmem(from, (size_t)(end - from) + 8, COMMIT_MAGIC, 8);
    if (record == NULL || mutation.form >= 128)
        record = image->bytes + sizeof(struct disk_header);
    uint8_t *field = record + 8 + mutation.form / 8 % 10 * 4;
    store_64(field, new_value(mutation, load_64(field), image->length));
    store_64(record + sealed, XXH3_64bits(record, sealed));
}

bool harm(struct buffer *image, gammafs_bytes script)
{
    bool is_forged = false;
    for (size_t index = 0; index < minimum(script.length / MUTATION_BYTES, MOST_MUTATIONS) &&
                           image->length >= FIRST_COMMIT_OFFSET;
         index++) {
        const struct mutation mutation = parse_mutation(script.bytes + index * MUTATION_BYTES);
        const size_t place = ((size_t)mutation.selector << 16 | mutation.place) % image->length;
        if (mutation.action >= ACTION_RESIZE_GROUP)
            forge_record(image, place, mutation);
        else if (mutation.action == ACTION_TRUNCATE)
            image->length = place;
        else if (mutation.action == ACTION_SET)
            image->bytes[place] ^= mutation.form;
        else
            memset(image->bytes + place, mutation.form,
                   minimum(mutation.operand >> (mutation.action - 1), image->length - place));
        is_forged |= mutation.action >= ACTION_RESIZE_GROUP;
    }
    return is_forged;
}
