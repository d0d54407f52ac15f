/* Asks an image for its entries and for hits, and keeps hashes of the answers. */
#include "answers.h"

#include "sample.h"
#include "support/bits.h"
#include "support/collect.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

static bool digest(void *context, const void *bytes, size_t length)
{
    uint64_t *hash = context;
    *hash = XXH3_64bits_withSeed(bytes, length, *hash);
    return true;
}

static uint64_t unless_refused(uint64_t hash, const gammafs_error *error)
{
    if (failed(error) && error->status != GAMMAFS_ERROR_DAMAGED)
        cr_assert_fail("%s", error->message);
    return failed(error) ? REFUSED : hash | 1;
}

static void digest_file(const gammafs_image *image, gammafs_entry entry, uint64_t *hash,
                        gammafs_error *error)
{
    static uint8_t bytes[64 << 10];
    size_t length = sizeof bytes;
    for (uint64_t offset = 0; length == sizeof bytes; offset += length) {
        gammafs_read(image, entry, offset, bytes, sizeof bytes, &length, error);
        digest(hash, bytes, length);
    }
}

static uint64_t ask_essence(const gammafs_image *image, gammafs_entry entry, gammafs_stat *stat)
{
    gammafs_error error;
    gammafs_bytes target;
    char *path = NULL;
    if ((gammafs_get_stat(image, entry, stat, &error) != GAMMAFS_OK && stat->lost == 0) ||
        gammafs_get_path(image, GAMMAFS_ROOT, entry, &path, &error) != GAMMAFS_OK)
        return unless_refused(0, &error);
    uint64_t hash = mix(stat->size << 16 | (stat->mode & S_IFMT)) + stat->device;
    digest(&hash, path, strlen(path));
    free(path);
    if (S_ISREG(stat->mode))
        digest_file(image, entry, &hash, &error);
    if (S_ISLNK(stat->mode) && gammafs_get_link_target(image, entry, &target, &error) == GAMMAFS_OK)
        digest(&hash, target.bytes, target.length);
    return unless_refused(hash, &error);
}

static uint64_t ask_xattrs(const gammafs_image *image, gammafs_entry entry)
{
    uint64_t hash = 0;
    gammafs_bytes name;
    gammafs_bytes value;
    gammafs_error error;
    for (uint32_t index = 0;
         gammafs_get_xattr(image, entry, index, &name, &value, &error) == GAMMAFS_OK; index++) {
        digest(&hash, name.bytes, name.length);
        digest(&hash, value.bytes, value.length);
    }
    return error.status == GAMMAFS_ERROR_NOT_FOUND ? hash | 1 : unless_refused(hash, &error);
}

static uint64_t ask_figures(const gammafs_image *image, gammafs_info *info)
{
    gammafs_get_info(image, info);
    uint64_t hash = 0;
    const uint64_t figures[] = {info->files,  info->bytes,         info->text_bytes,
                                info->leaves, info->literal_bytes, info->level};
    digest(&hash, figures, sizeof figures);
    digest(&hash, info->attractor, strlen(info->attractor));
    info->attractor = NULL;
    return hash;
}

void answers_ask(const gammafs_image *image, struct answers *answers)
{
    static const char *const patterns[ASKED_PATTERNS] = {SAMPLE_WORD, SAMPLE_PHRASE, SAMPLE_PRIMER,
                                                         "same place", "key + 1"};
    gammafs_error error;
    answers->figures = ask_figures(image, &answers->info);
    answers->has_opened_whole = gammafs_opened_whole(image, &error) == GAMMAFS_OK;
    cr_assert_leq(answers->info.entries, MOST_ENTRIES);
    for (gammafs_entry entry = 0; entry < answers->info.entries; entry++) {
        struct entry_answer *answer = &answers->entries[entry];
        answer->entry = entry;
        answer->essence = ask_essence(image, entry, &answer->stat);
        answer->xattrs = ask_xattrs(image, entry);
    }
    for (size_t index = 0; index < ASKED_PATTERNS; index++) {
        const gammafs_pattern pattern = {(const uint8_t *)patterns[index], strlen(patterns[index]),
                                         NULL};
        uint64_t hash = 0;
        gammafs_write_view(image, &(gammafs_query){.patterns = &pattern, .pattern_count = 1},
                           &(gammafs_view_options){0}, digest_output, &hash, NULL, &error);
        answers->hits[index] = unless_refused(hash, &error);
    }
}

uint32_t lost_attributes(const struct entry_answer *right, const struct entry_answer *answer,
                         const char *section)
{
    const gammafs_stat *stat = &answer->stat;
    const gammafs_stat *sound = &right->stat;
    const uint32_t private_mode = (sound->mode & S_IFMT) | (S_ISDIR(sound->mode) ? 0700U : 0600U);
    const struct {
        uint32_t flag;
        uint64_t value;
        uint64_t right;
        uint64_t stand_in;
    } attributes[] = {
        {GAMMAFS_LOST_MODE, stat->mode, sound->mode, private_mode},
        {GAMMAFS_LOST_OWNER, stat->user, sound->user, UINT32_MAX},
        {GAMMAFS_LOST_OWNER, stat->group, sound->group, UINT32_MAX},
        {GAMMAFS_LOST_TIME, (uint64_t)stat->mtime_seconds, (uint64_t)sound->mtime_seconds, 0},
        {GAMMAFS_LOST_NANOSECONDS, stat->mtime_nanoseconds, sound->mtime_nanoseconds, 0},
        {GAMMAFS_LOST_LINK_COUNT, stat->links, sound->links, 1},
        {GAMMAFS_LOST_INODE, stat->inode, sound->inode, right->entry},
        {GAMMAFS_LOST_XATTRS, answer->xattrs, right->xattrs, REFUSED},
    };
    const uint32_t lost = stat->lost | (answer->xattrs == REFUSED ? GAMMAFS_LOST_XATTRS : 0);
    for (size_t index = 0; index < sizeof attributes / sizeof *attributes; index++) {
        const bool is_lost = (lost & attributes[index].flag) != 0;
        if (attributes[index].value !=
            (is_lost ? attributes[index].stand_in : attributes[index].right))
            cr_assert_fail("%s: attribute %zu is wrong", section, index);
    }
    return lost;
}
