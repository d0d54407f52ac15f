/*
 * Usage: brute_force DIRECTORY IMAGE
 * Draws 200 patterns of 1 to 1,000 bytes from a collection, and compares the hits that the image
 * gives for each with those found in the files. A file that starts with '>' is taken for FASTA.
 */
#include "gammafs.h"
#include "query/oracle.h"
#include "support/random.h"

#include <err.h>
#include <fts.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    PATTERNS = 200,
    LONGEST = 1000,
    KEY_BYTES = 8,
    BUCKETS = 1 << 16
};

/* Stands for a set of hits, which may be too large to hold. */
struct digest {
    uint64_t count;
    uint64_t sum;
};

struct pattern {
    uint8_t bytes[LONGEST];
    size_t length;
    size_t wanted;
    uint64_t draw; /* the least so far, so that each byte of the collection is as likely a start */
    struct digest expected;
    struct pattern *next; /* in its bucket */
};

struct check {
    gammafs_image *image;
    gammafs_entry entry;
    struct random random;
    struct pattern patterns[PATTERNS];
    struct pattern *buckets[BUCKETS];
};

static void add_hit(struct digest *digest, gammafs_entry entry, uint64_t offset, uint64_t length)
{
    digest->count++;
    digest->sum += mix(mix(entry << 12 ^ length) + offset);
}

static void visit_file(struct check *check, const FTSENT *file, size_t prefix, part_visitor visit)
{
    const size_t size = (size_t)file->fts_statp->st_size;
    uint8_t *bytes = must_allocate(size, 1);
    FILE *stream = fopen(file->fts_path, "rb");
    if (stream == NULL || fread(bytes, 1, size, stream) != size || fclose(stream) != 0)
        err(2, "%s", file->fts_path);
    gammafs_error error;
    if (gammafs_resolve(check->image, file->fts_path + prefix, &check->entry, &error) != GAMMAFS_OK)
        errx(1, "%s", error.message);
    oracle_split(bytes, size, bytes[0] == '>', visit, check);
    free(bytes);
}

static void visit_files(struct check *check, char *directory, part_visitor visit)
{
    FTS *pipeline =
        fts_open((char *[]){directory, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    if (pipeline == NULL)
        err(2, "%s", directory);
    for (const FTSENT *file = fts_read(pipeline); file != NULL; file = fts_read(pipeline)) {
        if (file->fts_info == FTS_F)
            visit_file(check, file, strlen(directory), visit);
    }
    fts_close(pipeline);
}

static void draw_patterns(void *context, const struct part *part)
{
    struct check *check = context;
    for (struct pattern *pattern = check->patterns; pattern < check->patterns + PATTERNS;
         pattern++) {
        const uint64_t draw = random_next(&check->random) / part->length;
        if (part->length < pattern->wanted || (pattern->length > 0 && draw >= pattern->draw))
            continue;
        const size_t start = random_below(&check->random, part->length - pattern->wanted + 1);
        memcpy(pattern->bytes, part->bytes + start, pattern->wanted);
        pattern->length = pattern->wanted;
        pattern->draw = draw;
    }
}

static struct pattern **bucket_of(struct check *check, const uint8_t *bytes)
{
    return &check->buckets[mix(load_64(bytes)) % BUCKETS];
}

static void try_pattern(const struct check *check, struct pattern *pattern, const struct part *part,
                        size_t start)
{
    if (start + pattern->length <= part->length && part->bytes[start] == pattern->bytes[0] &&
        memcmp(part->bytes + start, pattern->bytes, pattern->length) == 0)
        add_hit(&pattern->expected, check->entry, part->offsets[start],
                part->offsets[start + pattern->length - 1] + 1 - part->offsets[start]);
}

/* The patterns without a key come first. */
static void search_part(void *context, const struct part *part)
{
    struct check *check = context;
    for (size_t start = 0; start < part->length; start++) {
        for (size_t index = 0; index < KEY_BYTES - 1; index++)
            try_pattern(check, &check->patterns[index], part, start);
        struct pattern *pattern =
            start + KEY_BYTES <= part->length ? *bucket_of(check, part->bytes + start) : NULL;
        for (; pattern != NULL; pattern = pattern->next)
            try_pattern(check, pattern, part, start);
    }
}

struct found {
    struct digest digest;
    gammafs_hit last;
};

static bool take_hits(void *context, const gammafs_hit *hits, size_t count)
{
    struct found *found = context;
    for (const gammafs_hit *hit = hits; hit < hits + count; hit++) {
        if (hit->entry < found->last.entry ||
            (hit->entry == found->last.entry && hit->offset <= found->last.offset))
            errx(1, "hits out of order");
        add_hit(&found->digest, hit->entry, hit->offset, hit->length);
        found->last = *hit;
    }
    return true;
}

static uint64_t compare_pattern(const struct check *check, const struct pattern *pattern)
{
    const gammafs_pattern text = {pattern->bytes, pattern->length, NULL};
    struct found found = {0};
    gammafs_error error;
    if (gammafs_search(check->image, &(gammafs_query){.patterns = &text, .pattern_count = 1},
                       take_hits, &found, NULL, &error) != GAMMAFS_OK)
        errx(1, "%s", error.message);
    if (found.digest.count != pattern->expected.count || found.digest.sum != pattern->expected.sum)
        errx(1, "%" PRIu64 " hits for %" PRIu64 ", or other ones, with '%.*s'", found.digest.count,
             pattern->expected.count, (int)pattern->length, (const char *)pattern->bytes);
    return found.digest.count;
}

int main(int count, char **arguments)
{
    static struct check check = {.random = {2}};
    gammafs_error error;
    if (count != 3)
        errx(2, "usage: brute_force DIRECTORY IMAGE");
    if (gammafs_open(arguments[2], NULL, &check.image, &error) != GAMMAFS_OK)
        errx(2, "%s", error.message);
    for (size_t index = 0; index < PATTERNS; index++) {
        const uint64_t longest = index % 2 == 0 ? LONGEST : 100;
        check.patterns[index].wanted =
            index < 40 ? index + 1 : longest - random_below(&check.random, longest - KEY_BYTES);
    }
    check.patterns[PATTERNS - 1].wanted = LONGEST;
    visit_files(&check, arguments[1], draw_patterns);
    for (size_t index = 0; index < PATTERNS; index++) {
        struct pattern *pattern = &check.patterns[index];
        if (pattern->length == 0)
            errx(2, "no file has %zu bytes", pattern->wanted);
        if (pattern->length >= KEY_BYTES) {
            pattern->next = *bucket_of(&check, pattern->bytes);
            *bucket_of(&check, pattern->bytes) = pattern;
        }
    }
    visit_files(&check, arguments[1], search_part);
    uint64_t hits = 0;
    for (size_t index = 0; index < PATTERNS; index++)
        hits += compare_pattern(&check, &check.patterns[index]);
    printf("%d patterns agree, with %" PRIu64 " hits\n", PATTERNS, hits);
    gammafs_close(check.image);
    return 0;
}
