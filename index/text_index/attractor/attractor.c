/* Chooses the producer that --attractor names, runs it, and keeps its positions as intervals. */
#include "text_index/attractor/attractor.h"

#include "support/bits.h"
#include "support/memory.h"
#include "text_index/attractor/producers.h"
#include "text_index/text/lookup.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    /* Past this length, sorting the suffixes would take most of the time of a pack. */
    AUTO_LZ77_MAX_BYTES = 8 << 20
};

static const struct attractor_producer *const producers[] = {
    &lz77_producer,      &stream_producer, &bwt_producer,     &grammar_producer,
    &positions_producer, &macro_producer,  &collage_producer,
};

bool attractor_add(struct attractor *attractor, uint64_t start, uint64_t end, gammafs_error *error)
{
    if (start >= end)
        return true;
    if (attractor->count > 0 && start <= attractor->intervals[attractor->count - 1].end) {
        struct interval *last = &attractor->intervals[attractor->count - 1];
        attractor->size += excess(end, last->end);
        last->end = maximum(last->end, end);
        return true;
    }
    if (!reserve(&attractor->intervals, &attractor->capacity, attractor->count + 1,
                 sizeof *attractor->intervals, error))
        return false;
    attractor->intervals[attractor->count++] = (struct interval){start, end};
    attractor->size += end - start;
    return true;
}

void attractor_free(struct attractor *attractor)
{
    free(attractor->intervals);
    free(attractor->copies.items);
    *attractor = (struct attractor){0};
}

const struct reference *reference_holding(const struct references *references, uint64_t start,
                                          uint64_t length)
{
    if (references->count == 0)
        return NULL;
    const struct reference *last = &references->items[last_key_up_to(
        SORTED_KEYS(references->items, references->count, start), start)];
    return last->start <= start && start + length <= last->start + last->length ? last : NULL;
}

bool attractor_fits(const char *name, uint64_t needed, uint64_t memory, gammafs_error *error)
{
    return needed <= memory ||
           fail(error, GAMMAFS_ERROR_MEMORY,
                "the %s attractor needs %" PRIu64
                " MiB for this text, and its share of the memory is %" PRIu64
                " MiB: raise --memory%s",
                name, divide_up(needed, power_of_two(20)), memory >> 20,
                strcmp(name, stream_producer.name) == 0 ? "" : ", or use --attractor stream");
}

static bool is_auto(const char *kind)
{
    return kind == NULL || strcmp(kind, "auto") == 0;
}

static const struct attractor_producer *find_producer(const char *kind, const char **path,
                                                      gammafs_error *error)
{
    const size_t name_length = strcspn(kind, ":");
    for (size_t index = 0; index < sizeof producers / sizeof(void *); index++) {
        const struct attractor_producer *producer = producers[index];
        if (strlen(producer->name) != name_length || memcmp(producer->name, kind, name_length) != 0)
            continue;
        *path = kind[name_length] == ':' ? kind + name_length + 1 : NULL;
        if (producer->takes_file ? *path != NULL && **path != '\0' : *path == NULL)
            return producer;
        break;
    }
    fail(error, GAMMAFS_ERROR_ARGUMENT,
         "unknown attractor '%s': use auto, lz77, stream, bwt, grammar, positions:FILE, "
         "macro:FILE or collage:FILE",
         kind);
    return NULL;
}

/* The file is not opened: it may be a pipe, which can be read only once. */
static bool check_readable(const char *path, gammafs_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0 || eaccess(path, R_OK) != 0)
        return fail_system(error, errno, "%s: cannot read the attractor", path);
    return !S_ISDIR(status.st_mode) ||
           fail_system(error, EISDIR, "%s: cannot read the attractor", path);
}

bool attractor_check_kind(const char *kind, gammafs_error *error)
{
    const char *path = NULL;
    return is_auto(kind) || (find_producer(kind, &path, error) != NULL &&
                             (path == NULL || check_readable(path, error)));
}

static const struct attractor_producer *choose_automatically(uint64_t text_length, uint64_t memory)
{
    const bool affordable =
        text_length <= AUTO_LZ77_MAX_BYTES && lz77_producer.memory_needed(text_length) <= memory;
    return affordable ? &lz77_producer : &stream_producer;
}

const struct attractor_producer *attractor_choose(const char *kind, uint64_t text_length,
                                                  uint64_t memory, const char **path,
                                                  gammafs_error *error)
{
    *path = NULL;
    const struct attractor_producer *producer = is_auto(kind)
                                                    ? choose_automatically(text_length, memory)
                                                    : find_producer(kind, path, error);
    if (producer == NULL ||
        !attractor_fits(producer->name, producer->memory_needed(text_length), memory, error))
        return NULL;
    return producer;
}

bool position_set_new(struct position_set *set, uint64_t text_length, gammafs_error *error)
{
    set->word_count = divide_up(text_length, 64);
    set->words = allocate_zeroed(set->word_count, sizeof *set->words, error);
    return set->words != NULL;
}

static uint64_t count_intervals(const struct position_set *set)
{
    uint64_t count = 0;
    uint64_t carry = 0;
    for (uint64_t index = 0; index < set->word_count; index++) {
        const uint64_t word = set->words[index];
        count += (uint64_t)__builtin_popcountll(word & ~(word << 1 | carry));
        carry = word >> 63;
    }
    return count;
}

static bool add_intervals(const char *name, const struct position_set *set, const struct job *job,
                          struct attractor *attractor, gammafs_error *error)
{
    const uint64_t count = count_intervals(set);
    const uint64_t needed = count * sizeof(struct interval) + set->word_count * sizeof(uint64_t);
    if (!attractor_fits(name, needed, job->memory, error) ||
        !reserve(&attractor->intervals, &attractor->capacity, count, sizeof(struct interval),
                 error))
        return false;
    for (uint64_t index = 0; index < set->word_count; index++) {
        for (uint64_t word = set->words[index]; word != 0; word &= word - 1) {
            const uint64_t position = index * 64 + (uint64_t)__builtin_ctzll(word);
            if (!attractor_add(attractor, position, position + 1, error))
                return false;
        }
    }
    return true;
}

bool attractor_produce(const struct attractor_producer *producer,
                       const struct attractor_request *request, struct attractor *attractor,
                       gammafs_error *error)
{
    if (producer->find_intervals != NULL)
        return producer->find_intervals(request, attractor, error);
    struct position_set set;
    const bool found = position_set_new(&set, request->text.length, error) &&
                       producer->find_positions(request, &set, error) &&
                       add_intervals(producer->name, &set, request->job, attractor, error);
    free(set.words);
    /* Only a file of positions can give none for a text. */
    return found &&
           (attractor->size > 0 || request->text.length == 0 ||
            fail(error, GAMMAFS_ERROR_INPUT,
                 "%s: holds no position, so the block at offset 0 has no source", request->path));
}
