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
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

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
    uint64_t draw; /* the least so far, so that each byte of a distinct file is as likely a start */
    struct digest in_file;
    struct digest expected;
    struct pattern *next; /* in its bucket */
};

/* The hits in the bytes of one file, which serve for its equals too. */
struct file_hits {
    XXH128_hash_t hash;
    size_t count;
    struct {
        struct pattern *pattern;
        struct digest digest;
    } items[];
};

struct check {
    gammafs_image *image;
    void *files; /* a tree of file_hits */
    struct random random;
    struct pattern patterns[PATTERNS];
    struct pattern *buckets[BUCKETS];
};

static uint64_t weight_of(gammafs_entry entry)
{
    return mix(entry) | 1;
}

static void add_hit(struct digest *digest, uint64_t weight, uint64_t offset, uint64_t length)
{
    digest->count++;
    digest->sum += weight * mix(mix(length) + offset);
}

static const struct file_hits *hits_in(struct check *check, const uint8_t *bytes, size_t size,
                                       part_visitor visit)
{
    const XXH128_hash_t hash = XXH3_128bits(bytes, size);
    void *const *known = tfind(&hash, &check->files, XXH128_cmp);
    if (known != NULL)
        return *known;
    oracle_split(bytes, size, bytes[0] == '>', visit, check);
    size_t count = 0;
    for (size_t index = 0; index < PATTERNS; index++)
        count += check->patterns[index].in_file.count > 0;
    struct file_hits *hits = must_allocate(sizeof *hits + count * sizeof *hits->items, 1);
    *hits = (struct file_hits){.hash = hash};
    for (struct pattern *pattern = check->patterns; hits->count < count; pattern++) {
        hits->items[hits->count].pattern = pattern;
        hits->items[hits->count].digest = pattern->in_file;
        hits->count += pattern->in_file.count > 0;
        pattern->in_file = (struct digest){0};
    }
    if (tsearch(hits, &check->files, XXH128_cmp) == NULL)
        err(2, "cannot remember a file");
    return hits;
}

static void visit_file(struct check *check, const FTSENT *file, size_t prefix, part_visitor visit)
{
    const size_t size = (size_t)file->fts_statp->st_size;
    uint8_t *bytes = must_allocate(size, 1);
    FILE *stream = fopen(file->fts_path, "rb");
    if (stream == NULL || fread(bytes, 1, size, stream) != size || fclose(stream) != 0)
        err(2, "%s", file->fts_path);
    gammafs_error error;
    gammafs_entry entry = 0;
    if (gammafs_resolve(check->image, file->fts_path + prefix, &entry, &error) != GAMMAFS_OK)
        errx(1, "%s", error.message);
    const struct file_hits *hits = hits_in(check, bytes, size, visit);
    for (size_t index = 0; index < hits->count; index++) {
        struct digest *expected = &hits->items[index].pattern->expected;
        expected->count += hits->items[index].digest.count;
        expected->sum += weight_of(entry) * hits->items[index].digest.sum;
    }
    free(bytes);
}

static void visit_files(struct check *check, char *directory, part_visitor visit)
{
    FTS *walk =
        fts_open((char *[]){directory, NULL}, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
    if (walk == NULL)
        err(2, "%s", directory);
    for (const FTSENT *file = fts_read(walk); file != NULL; file = fts_read(walk)) {
        if (file->fts_info == FTS_F)
            visit_file(check, file, strlen(directory), visit);
    }
    fts_close(walk);
    tdestroy(check->files, free);
    check->files = NULL;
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

static void try_pattern(struct pattern *pattern, const struct part *part, size_t start)
{
    if (start + pattern->length <= part->length && part->bytes[start] == pattern->bytes[0] &&
        memcmp(part->bytes + start, pattern->bytes, pattern->length) == 0)
        add_hit(&pattern->in_file, 1, part->offsets[start],
                part->offsets[start + pattern->length - 1] + 1 - part->offsets[start]);
}

/* The patterns without a key come first. */
static void search_part(void *context, const struct part *part)
{
    struct check *check = context;
    for (size_t start = 0; start < part->length; start++) {
        for (size_t index = 0; index < KEY_BYTES - 1; index++)
            try_pattern(&check->patterns[index], part, start);
        struct pattern *pattern =
            start + KEY_BYTES <= part->length ? *bucket_of(check, part->bytes + start) : NULL;
        for (; pattern != NULL; pattern = pattern->next)
            try_pattern(pattern, part, start);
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
        add_hit(&found->digest, weight_of(hit->entry), hit->offset, hit->length);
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
