/* gammafs_verify(): checks the container, each file, each entry, then how the parts fit. */
#include "catalog/annex.h"
#include "restore/compare.h"
#include "restore/findings.h"
#include "support/bits.h"
#include "text_index/build.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

enum {
    BUFFER_BYTES = 256 << 10,     /* not measured: a buffer is hashed while in the L2 cache */
    IMPORT_MEMORY_BYTES = 1 << 30 /* for reading a source, as `pack` has by default */
};

enum verdict {
    VERDICT_WHOLE = 0,
    VERDICT_UNREADABLE,
    VERDICT_WRONG_HASH
};

struct verification {
    const gammafs_image *image;
    struct job job;
    uint64_t damaged_places;
    uint64_t damaged_parts;
    struct findings affected;
    bool is_complete;
    uint8_t *verdicts; /* for each content */
    uint8_t *buffers;  /* one for each worker */
};

static const gammafs_error damage = {.status = GAMMAFS_ERROR_DAMAGED};

/* Damage is a finding, and so is a disk that cannot read; anything else ends the check. */
static bool is_damage(const gammafs_error *cause, gammafs_error *error)
{
    return error_is_damage(cause) || fail_with(error, cause);
}

static bool hash_content(const struct verification *check, uint64_t number, uint8_t *buffer,
                         uint64_t *hash, gammafs_error *error)
{
    struct content file;
    if (!content_get(check->image->contents, number, &file, error))
        return false;
    const struct content content = content_with_stubs(&file);
    XXH3_state_t *state = XXH3_createState();
    if (state == NULL)
        return fail_memory(error);
    XXH3_64bits_reset(state);
    for (uint64_t offset = 0; offset < content.size; offset += BUFFER_BYTES) {
        const size_t length = minimum(BUFFER_BYTES, content.size - offset);
        if (!job_continues(&check->job, error) ||
            !content_read(check->image->contents, &content, offset, length, buffer, error))
            break;
        XXH3_64bits_update(state, buffer, length);
    }
    *hash = holes_hash(&file.holes, XXH3_64bits_digest(state), error);
    XXH3_freeState(state);
    return !failed(error);
}

static bool check_content(void *context, uint64_t number, uint32_t worker, gammafs_error *error)
{
    struct verification *check = context;
    job_progress(&check->job, "checking files", number, contents_count(check->image->contents));
    gammafs_error cause;
    error_clear(&cause);
    uint64_t hash = 0;
    if (!hash_content(check, number, check->buffers + (size_t)worker * BUFFER_BYTES, &hash,
                      &cause)) {
        check->verdicts[number] = VERDICT_UNREADABLE;
        return is_damage(&cause, error);
    }
    /* A hash that is itself damaged says nothing against bytes whose checksums are right. */
    if (!content_has_hash(check->image->contents, number, hash, &cause) && !failed(&cause))
        check->verdicts[number] = VERDICT_WRONG_HASH;
    return !failed(&cause) || is_damage(&cause, error);
}

/* Reads all that describes an entry, and gives its content. `*lost` is as in gammafs_stat. */
static uint64_t read_entry(const gammafs_image *image, gammafs_entry entry, uint32_t *lost,
                           gammafs_error *error)
{
    struct cursor cursor;
    gammafs_stat stat;
    gammafs_error cause;
    error_clear(&cause);
    if (!cursor_open(&cursor, image->catalog, entry, error))
        return CONTENT_NONE;
    if (!cursor_stat(&cursor, &stat, &cause) && stat.lost == 0)
        fail_with(error, &cause);
    gammafs_bytes name;
    gammafs_bytes value;
    if (failed(error) || !cursor_name(&cursor, &name, error) ||
        (S_ISLNK(stat.mode) && !cursor_link_target(&cursor, &value, error)))
        return CONTENT_NONE;
    *lost = stat.lost;
    for (uint32_t index = 0; index < stat.xattrs; index++) {
        error_clear(&cause);
        if (!cursor_xattr(&cursor, index, &name, &value, &cause) && is_damage(&cause, error))
            *lost |= GAMMAFS_LOST_XATTRS;
    }
    return S_ISREG(stat.mode) ? cursor_content(&cursor, error) : CONTENT_NONE;
}

static bool check_entry(void *context, gammafs_entry entry, gammafs_error *error)
{
    struct verification *check = context;
    if (!job_continues(&check->job, error))
        return false;
    gammafs_error cause;
    error_clear(&cause);
    uint32_t lost = 0;
    const uint64_t content = read_entry(check->image, entry, &lost, &cause);
    if (failed(&cause)) {
        if (!is_damage(&cause, error))
            return false;
        findings_add(&check->affected, entry,
                     "affected: its name, type, size or target cannot be read", &damage);
    } else if (content < contents_count(check->image->contents) &&
               check->verdicts[content] != VERDICT_WHOLE) {
        findings_add(&check->affected, entry,
                     check->verdicts[content] == VERDICT_UNREADABLE
                         ? "affected: its content cannot be read"
                         : "affected: its content does not match its hash",
                     &damage);
    } else if (lost != 0) {
        char text[LOST_TEXT_BYTES];
        findings_add(&check->affected, entry, describe_lost("affected only in its", lost, text),
                     &damage);
    }
    return true;
}

static bool report_unlisted(void *context, gammafs_entry directory, const gammafs_error *cause,
                            gammafs_error *error)
{
    struct verification *check = context;
    if (!is_damage(cause, error))
        return false;
    if (directory == GAMMAFS_ROOT)
        findings_add(&check->affected, directory, "affected, with all that it holds", cause);
    else
        findings_add(&check->affected, directory, "affected: not all that it holds can be listed",
                     &damage);
    return true;
}

static bool check_files(struct verification *check, gammafs_error *error)
{
    const uint64_t count = contents_count(check->image->contents);
    check->verdicts = allocate_zeroed(count, 1, error);
    check->buffers = allocate(check->job.threads, BUFFER_BYTES, error);
    const struct suspect_visitor visitor = {check->verdicts, check_entry, report_unlisted, check};
    return !failed(error) && job_run(&check->job, count, check_content, check, error) &&
           catalog_visit_suspects(check->image->catalog, &visitor, error);
}

static bool verify_entries(const gammafs_image *image, const struct job *job, gammafs_error *error)
{
    return catalog_verify(image->catalog, job, error) && annex_verify(image->catalog, job, error) &&
           image_check_settings(image, error) && image_verify_contents(image, job, error);
}

static bool verify_index(const gammafs_image *image, const struct job *job, gammafs_error *error)
{
    return container_opened_whole(image->container, error) &&
           text_index_verify(image->index, job, error);
}

static bool check_structure(struct verification *check, gammafs_error *error)
{
    bool (*const parts[])(const gammafs_image *, const struct job *,
                          gammafs_error *) = {verify_entries, verify_index};
    for (size_t index = 0; index < sizeof parts / sizeof *parts; index++) {
        gammafs_error cause;
        error_clear(&cause);
        if (parts[index](check->image, &check->job, &cause) && !failed(&cause))
            continue;
        if (!is_damage(&cause, error))
            return false;
        job_notice(&check->job, "%s", cause.message);
        check->damaged_parts++;
    }
    return true;
}

static bool check_image(struct verification *check, gammafs_error *error)
{
    const char *name = container_name(check->image->container);
    struct container_damage found;
    if (!container_verify(check->image->container, &check->job, &found, error))
        return false;
    check->damaged_places = found.places;
    check->damaged_parts = found.lost_chunks;
    /* If chunks are damaged, the check of the structure would only name one of them again. */
    if (!check_files(check, error) || (check->damaged_parts == 0 && !check_structure(check, error)))
        return false;
    check->is_complete = true;
    const char *outlook = container_version(check->image->container) == FORMAT_VERSION
                              ? "; `gammafs repair` cannot mend that"
                              : "";
    if (check->affected.count > 0)
        return fail(error, GAMMAFS_ERROR_DAMAGED,
                    "%s: damaged image: %" PRIu64 " of its %s affected%s", name,
                    (uint64_t)check->affected.count,
                    check->affected.count == 1 ? "entries is" : "entries are", outlook);
    if (check->damaged_parts > 0)
        return fail(error, GAMMAFS_ERROR_DAMAGED,
                    "%s: damaged image: no file is affected, but searches may fail%s", name,
                    outlook);
    return check->damaged_places == 0 ||
           fail(error, GAMMAFS_ERROR_DAMAGED,
                "%s: damaged image: nothing is lost, and `gammafs repair` will mend it", name);
}

gammafs_status gammafs_verify(const gammafs_image *image, const gammafs_verify_options *options,
                              gammafs_error *error)
{
    error_clear(error);
    const gammafs_verify_options given = options != NULL ? *options : (gammafs_verify_options){0};
    struct verification check = {.image = image,
                                 .job = {.threads = image->threads,
                                         .memory = IMPORT_MEMORY_BYTES,
                                         .observer = given.observer},
                                 .affected = {.image = image, .job = &check.job}};
    if (check_image(&check, error) && given.against != NULL)
        compare_with_source(image, given.against, given.under, given.omissions, &check.job, error);
    if (given.damage != NULL)
        *given.damage =
            (gammafs_damage){.places = check.damaged_places,
                             .lost_parts = check.damaged_parts,
                             .affected_entries = check.affected.count,
                             .is_mendable = check.is_complete && check.damaged_places > 0 &&
                                            check.damaged_parts + check.affected.count == 0};
    free(check.verdicts);
    free(check.buffers);
    return error->status;
}
