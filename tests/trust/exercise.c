#include "exercise.h"

#include "catalog/catalog.h"
#include "content/contents.h"
#include "image/image.h"
#include "require.h"
#include "sample.h"
#include "support/bits.h"
#include "view/search.h"

#include <sys/stat.h>

/* A small image may rightly hold a vast tree, so each kind of work is cut off. */
enum {
    MOST_ENTRIES = 72,
    MOST_BYTES = 16 << 10,
    MOST_OUTPUT = 1 << 16,
    MOST_POLLS = 5000
};

struct session {
    gammafs_image *image;
    gammafs_info info;
    struct verdict verdict;
    gammafs_error error;
    uint64_t polls;
    uint64_t output;
    struct numbers found; /* positions, or pairs of entry and offset */
};

static bool too_long(void *context)
{
    struct session *session = context;
    return ++session->polls > MOST_POLLS;
}

static bool discard(void *context, const void *bytes, size_t length)
{
    struct session *session = context;
    /* Reads each byte, for the sanitizers. */
    session->output += length + (length > 0 && memchr(bytes, 0xFE, length) != NULL);
    return session->output < MOST_OUTPUT;
}

static bool succeeded(struct session *session, gammafs_status status)
{
    session->polls = session->output = 0;
    require(status == session->error.status, "two statuses: %s", session->error.message);
    require(status == GAMMAFS_OK || session->error.message[0] != '\0', "no message");
    if (status != GAMMAFS_ERROR_DAMAGED)
        return status == GAMMAFS_OK;
    require(failed(&session->verdict.verification), "verified, yet: %s", session->error.message);
    if (!failed(&session->verdict.first_refusal))
        session->verdict.first_refusal = session->error;
    return false;
}

static void check_name(struct session *session, gammafs_entry entry, const gammafs_stat *stat)
{
    gammafs_bytes name;
    if (entry == GAMMAFS_ROOT ||
        !succeeded(session, gammafs_get_name(session->image, entry, &name, &session->error)))
        return;
    char string[GAMMAFS_MAX_NAME + 1] = "";
    require(name.length > 0 && name.length <= GAMMAFS_MAX_NAME, "%zu bytes", name.length);
    memcpy(string, name.bytes, name.length);
    require(strcspn(string, "/") == name.length && strcmp(string, ".") != 0 &&
                strcmp(string, "..") != 0,
            "the name %s", string);
    gammafs_entry found = 0;
    succeeded(session,
              gammafs_lookup(session->image, stat->parent, string, &found, &session->error));
    require(found == entry || failed(&session->verdict.verification), "%s is lost", string);
    char *path = NULL;
    succeeded(session,
              gammafs_get_path(session->image, GAMMAFS_ROOT, entry, &path, &session->error));
    free(path);
}

static void read_file(struct session *session, gammafs_entry entry, uint64_t size)
{
    static const char *const regions[] = {"one", "one:55-130", "two:3"};
    const uint64_t offsets[] = {0, size / 3, excess(size, 1), size};
    uint8_t bytes[MOST_BYTES];
    for (size_t index = 0; index < sizeof offsets / sizeof *offsets; index++) {
        size_t received = 0;
        if (succeeded(session, gammafs_read(session->image, entry, offsets[index], bytes,
                                            sizeof bytes, &received, &session->error)))
            require(received == minimum(sizeof bytes, size - offsets[index]), "a short read");
    }
    for (size_t index = 0; index < sizeof regions / sizeof *regions; index++)
        succeeded(session, gammafs_read_region(session->image, entry, regions[index], discard,
                                               session, &session->error));
}

static void visit(struct session *session, gammafs_entry entry)
{
    const gammafs_image *image = session->image;
    gammafs_error *error = &session->error;
    gammafs_stat stat;
    gammafs_bytes name;
    gammafs_bytes value;
    if (!succeeded(session, gammafs_get_stat(image, entry, &stat, error)))
        return;
    require((stat.parent < entry || entry == GAMMAFS_ROOT) && stat.inode <= entry &&
                stat.subtree_end > entry && stat.subtree_end <= session->info.entries,
            "entry %" PRIu64 " is in no tree", entry);
    check_name(session, entry, &stat);
    for (uint64_t index = 0; index < minimum(stat.children, MOST_ENTRIES); index++) {
        gammafs_entry child = 0;
        if (succeeded(session, gammafs_get_child(image, entry, index, &child, error)))
            require(child > entry && child < stat.subtree_end, "a directory loop");
    }
    for (uint32_t index = 0; index < minimum(stat.xattrs, MOST_ENTRIES); index++) {
        if (succeeded(session, gammafs_get_xattr(image, entry, index, &name, &value, error)))
            (void)(discard(session, name.bytes, name.length) &&
                   discard(session, value.bytes, value.length));
    }
    if (S_ISLNK(stat.mode) &&
        succeeded(session, gammafs_get_link_target(image, entry, &value, error)))
        require(value.length == stat.size && memchr(value.bytes, 0, value.length) == NULL,
                "an illegal target");
    if (S_ISREG(stat.mode))
        read_file(session, entry, stat.size);
}

static bool take_positions(void *context, const uint64_t *positions, size_t count)
{
    struct session *session = context;
    gammafs_error error = {0};
    return numbers_append(&session->found, positions, count, &error) &&
           session->found.count < MOST_OUTPUT;
}

static bool take_hits(void *context, const gammafs_hit *hits, size_t count)
{
    bool more = true;
    for (size_t index = 0; more && index < count; index++)
        more = take_positions(context, (uint64_t[]){hits[index].entry, hits[index].offset}, 2);
    return more;
}

static bool is_small_and_sound(const struct session *session)
{
    return !failed(&session->verdict.verification) && session->info.text_bytes <= MOST_BYTES &&
           session->info.entries <= MOST_ENTRIES;
}

static void check_locate(struct session *session, gammafs_bytes text, gammafs_bytes pattern)
{
    struct numbers *found = &session->found;
    found->count = 0;
    if (!succeeded(session, gammafs_locate(session->image, pattern.bytes, pattern.length,
                                           take_positions, session, NULL, &session->error)) ||
        !is_small_and_sound(session))
        return;
    require(numbers_sort(found->values, found->count, &session->error), "cannot sort");
    size_t next = 0;
    for (size_t position = 0; position + pattern.length <= text.length; position++) {
        if (memcmp(text.bytes + position, pattern.bytes, pattern.length) == 0)
            require(next < found->count && found->values[next++] == position, "missed %zu",
                    position);
    }
    require(next == found->count, "a false occurrence");
}

/* The offsets of the hits in a FASTA or UTF-16 file follow other rules, checked elsewhere. */
static void compare_hits(struct session *session, gammafs_entry entry, gammafs_bytes pattern,
                         size_t *next)
{
    const struct numbers *found = &session->found;
    struct content content = {0};
    const uint64_t number = catalog_content(session->image->catalog, entry, &session->error);
    if (number == CONTENT_NONE)
        return;
    require(content_get(session->image->contents, number, &content, &session->error), "no content");
    uint8_t bytes[MOST_BYTES];
    size_t length = 0;
    const bool is_plain = content.transform == NULL && content.recoding == NULL;
    if (is_plain)
        succeeded(session, gammafs_read(session->image, entry, 0, bytes, sizeof bytes, &length,
                                        &session->error));
    while (!is_plain && *next < found->count && found->values[*next] == entry)
        *next += 2;
    for (size_t offset = 0; offset + pattern.length <= length; offset++) {
        if (memcmp(bytes + offset, pattern.bytes, pattern.length) != 0)
            continue;
        require(*next < found->count && found->values[*next] == entry &&
                    found->values[*next + 1] == offset,
                "missed offset %zu of entry %" PRIu64, offset, entry);
        *next += 2;
    }
    /* With holes, a file can be longer than the whole text. */
    while (length == sizeof bytes && *next < found->count && found->values[*next] == entry &&
           found->values[*next + 1] + pattern.length > length)
        *next += 2;
}

static void search(struct session *session, const char *string, uint32_t modes, gammafs_view view)
{
    const gammafs_pattern pattern = {(const uint8_t *)string, strlen(string), NULL};
    const gammafs_query query = {.patterns = &pattern,
                                 .pattern_count = 1,
                                 .modes = modes,
                                 .mismatches =
                                     modes == GAMMAFS_MODE_DNA && pattern.length < 16 ? 2 : 0,
                                 .observer = {.cancelled = too_long, .context = session}};
    const gammafs_image *image = session->image;
    gammafs_error *error = &session->error;
    session->found.count = 0;
    if (succeeded(session, gammafs_search(image, &query, take_hits, session, NULL, error)) &&
        modes == 0 && is_small_and_sound(session)) {
        size_t next = 0;
        for (gammafs_entry entry = 0; entry < session->info.entries; entry++)
            compare_hits(session, entry, (gammafs_bytes){pattern.bytes, pattern.length}, &next);
        require(next == session->found.count, "a false hit of %s", string);
    }
    for (size_t index = 0; index < minimum(session->found.count, 4); index += 2) {
        const uint64_t *pair = session->found.values + index;
        const gammafs_hit hit = {pair[0], pair[1], 1, 0};
        succeeded(session, gammafs_write_excerpt(image, 0, &hit, discard, session, error));
    }
    const gammafs_view_options options = {.view = view, .lines_before = view == GAMMAFS_VIEW_LINES};
    succeeded(session, gammafs_write_view(image, &query, &options, discard, session, NULL, error));
}

/* On so small an image, only a tuning makes a search take the pass over the distinct lines. */
static void search_distinct_lines(struct session *session, const char *expression)
{
    static const struct tuning tuning = {1 << 16, 1 << 16, 0,       1 << 10,
                                         1 << 16, 1 << 20, 1 << 20, 0};
    const gammafs_pattern pattern = {(const uint8_t *)expression, strlen(expression), NULL};
    const gammafs_query query = {.patterns = &pattern,
                                 .pattern_count = 1,
                                 .modes = GAMMAFS_MODE_REGEX,
                                 .observer = {.cancelled = too_long, .context = session}};
    const struct search_request request = {.image = session->image,
                                           .query = &query,
                                           .options =
                                               &(gammafs_view_options){.view = GAMMAFS_VIEW_LINES},
                                           .tuning = &tuning,
                                           .write = discard,
                                           .context = session};
    error_clear(&session->error);
    search_run(&request, NULL, &session->error);
    succeeded(session, session->error.status);
}

/* `second` may be NULL. */
static void search_genomes(struct session *session, const char *first, const char *second,
                           uint32_t modes, gammafs_view view)
{
    const gammafs_pattern patterns[] = {
        {(const uint8_t *)first, strlen(first), "first"},
        {(const uint8_t *)second, second == NULL ? 0 : strlen(second), "first"}};
    const gammafs_query query = {.patterns = patterns,
                                 .pattern_count = second == NULL ? 1 : 2,
                                 .modes = modes,
                                 .mismatches = (modes & GAMMAFS_MODE_AMPLICONS) != 0,
                                 .edits = (modes & GAMMAFS_MODE_EDITS) != 0 ? 2 : 0,
                                 .observer = {.cancelled = too_long, .context = session}};
    gammafs_search_stats stats = {0};
    const gammafs_status status =
        gammafs_write_view(session->image, &query, &(gammafs_view_options){.view = view}, discard,
                           session, &stats, &session->error);
    require(status != GAMMAFS_ERROR_ARGUMENT && status != GAMMAFS_ERROR_PATTERN, "%s",
            session->error.message);
    session->verdict.genome_searches_with_hits += succeeded(session, status) && stats.hits > 0;
}

static void use_text(struct session *session)
{
    static const size_t lengths[] = {1, 3, 9, 17, 40, 130, 300};
    uint8_t bytes[MOST_BYTES];
    const gammafs_bytes text = {bytes, minimum(sizeof bytes, session->info.text_bytes)};
    memset(bytes, 'A', sizeof bytes);
    succeeded(session, gammafs_read_text(session->image, 0, bytes, text.length, &session->error));
    for (size_t index = 0; index < sizeof lengths / sizeof *lengths; index++) {
        const size_t start = mix(index) % (excess(text.length, lengths[index]) + 1);
        check_locate(session, text, (gammafs_bytes){bytes + start, lengths[index]});
    }
    gammafs_fingerprints *fingerprints = NULL;
    uint64_t value = 0;
    if (session->info.text_bytes > MOST_OUTPUT ||
        !succeeded(session,
                   gammafs_fingerprints_new(session->image, 257, &fingerprints, &session->error)))
        return;
    const size_t third = text.length / 3;
    succeeded(session,
              gammafs_fingerprint_text(fingerprints, third, third, &value, &session->error));
    require(!is_small_and_sound(session) ||
                value == gammafs_fingerprint_bytes(257, bytes + third, third),
            "a wrong fingerprint");
    gammafs_fingerprints_free(fingerprints);
}

static bool take_snapshot(void *context, const gammafs_snapshot *snapshot)
{
    return discard(context, &snapshot->files, sizeof snapshot->files);
}

static bool take_version(void *context, const gammafs_file_version *version)
{
    return discard(context, &version->size, sizeof version->size);
}

static bool take_change(void *context, const gammafs_change *change)
{
    require((change->before == GAMMAFS_ROOT) == (change->kind == GAMMAFS_CHANGE_ADDED) &&
                (change->after == GAMMAFS_ROOT) == (change->kind == GAMMAFS_CHANGE_DELETED),
            "the entries of %s", change->path);
    return discard(context, change->path, strlen(change->path));
}

/* Compares the latest snapshot with the first, and then the other way round with the second. */
static void use_differences(struct session *session)
{
    gammafs_entry sides[2] = {GAMMAFS_ROOT, GAMMAFS_ROOT};
    succeeded(session, gammafs_resolve_revision(session->image, GAMMAFS_ROOT, "latest", &sides[1],
                                                &session->error));
    for (uint64_t index = 0; index < 2; index++) {
        const gammafs_diff_options options = {
            .times = index == 1, .observer = {.cancelled = too_long, .context = session}};
        succeeded(session, gammafs_get_child(session->image, GAMMAFS_ROOT, index, &sides[0],
                                             &session->error));
        succeeded(session, gammafs_diff(session->image, sides[index], sides[1 - index], &options,
                                        take_change, session, &session->error));
    }
    const gammafs_diff_options options = {.observer = {.cancelled = too_long, .context = session}};
    const gammafs_diff_output output = {
        .format = GAMMAFS_DIFF_PATCH, .write = discard, .context = session};
    succeeded(session, gammafs_write_diff(session->image, sides[0], sides[1], &options, &output,
                                          NULL, &session->error));
}

static bool take_run(void *context, const gammafs_run *run)
{
    const struct session *session = context;
    gammafs_error error;
    return gammafs_write_run(session->image, run, NULL, discard, context, &error) == GAMMAFS_OK;
}

static void use_runs(struct session *session)
{
    const gammafs_run_request request = {.observer = {.cancelled = too_long, .context = session},
                                         .visit = take_run,
                                         .context = session};
    gammafs_error *error = &session->error;
    gammafs_patch *patch = NULL;
    succeeded(session, gammafs_find_names(session->image, "**/*.c", &request, error));
    succeeded(session,
              gammafs_find_copies(session->image, bytes_of(SAMPLE_WORD "\n"), &request, error));
    require(gammafs_patch_read(bytes_of(SAMPLE_PATCH), "fix", NULL, &patch, error) == GAMMAFS_OK,
            "%s", error->message);
    succeeded(session, gammafs_find_affected(session->image, patch, &request, error));
    gammafs_patch_free(patch);
}

static void use_snapshots(struct session *session)
{
    static const char *const snapshots[] = {"latest", "*[02468]"};
    static const gammafs_name_filter filter = {"*/*/**", GAMMAFS_FILTER_GLOB};
    static const gammafs_view views[] = {GAMMAFS_VIEW_LOG, GAMMAFS_VIEW_FILES};
    const gammafs_pattern pattern = {(const uint8_t *)SAMPLE_WORD, strlen(SAMPLE_WORD), NULL};
    for (size_t index = 0; index < sizeof views / sizeof *views; index++) {
        const gammafs_query query = {.patterns = &pattern,
                                     .pattern_count = 1,
                                     .filters = &filter,
                                     .filter_count = index,
                                     .snapshots = snapshots,
                                     .snapshot_count = 2 * index,
                                     .observer = {.cancelled = too_long, .context = session}};
        const gammafs_view_options options = {.view = views[index], .colour = true};
        succeeded(session, gammafs_write_view(session->image, &query, &options, discard, session,
                                              NULL, &session->error));
    }
    succeeded(session, gammafs_list_versions(session->image, GAMMAFS_ROOT, ".", take_version,
                                             session, &session->error));
}

static bool take_ref(void *context, const char *name, gammafs_entry snapshot)
{
    const struct session *session = context;
    require(snapshot < session->info.entries, "%s leads out of the tree", name);
    return discard(context, name, strlen(name));
}

/* Reads the batches and the annex: times, refs and messages. */
static void use_revisions(struct session *session)
{
    static const char *const revisions[] = {"HEAD", "v1", "573b41d", "2030-01-01"};
    const gammafs_image *image = session->image;
    gammafs_error *error = &session->error;
    succeeded(session, gammafs_list_refs(image, GAMMAFS_ROOT, take_ref, session, error));
    for (size_t index = 0; index < sizeof revisions / sizeof *revisions; index++) {
        gammafs_entry snapshot = 0;
        gammafs_snapshot_info info;
        uint8_t message[MOST_BYTES];
        size_t length = 0;
        if (!succeeded(session, gammafs_find_revision(image, GAMMAFS_ROOT, revisions[index],
                                                      &snapshot, error)))
            continue;
        succeeded(session, gammafs_get_snapshot_info(image, snapshot, &info, error));
        succeeded(session, gammafs_read_message(image, snapshot, 0, message, sizeof message,
                                                &length, error));
        succeeded(session, gammafs_list_refs_containing(image, snapshot, take_ref, session, error));
        succeeded(session, gammafs_get_previous_snapshot(image, snapshot, &snapshot, error));
    }
    search(session, SAMPLE_WORD, GAMMAFS_MODE_MESSAGES, GAMMAFS_VIEW_LINES);
    uint64_t dead_bytes = 0;
    succeeded(session, gammafs_count_dead_bytes(image, &dead_bytes, error));
}

static void use_image(struct session *session)
{
    for (gammafs_entry entry = 0; entry < minimum(session->info.entries, MOST_ENTRIES); entry++)
        visit(session, entry);
    bool found = false;
    succeeded(session, gammafs_has_name(session->image, ".search", &found, &session->error));
    succeeded(session,
              gammafs_list_snapshots(session->image, take_snapshot, session, &session->error));
    use_snapshots(session);
    use_revisions(session);
    use_differences(session);
    use_runs(session);
    use_text(session);
    search(session, SAMPLE_WORD, 0, GAMMAFS_VIEW_HISTORY);
    search(session, SAMPLE_PHRASE, 0, GAMMAFS_VIEW_HITS);
    search(session, SAMPLE_PRIMER, 0, GAMMAFS_VIEW_JSON);
    search(session, "ACG", GAMMAFS_MODE_NOCASE, GAMMAFS_VIEW_LINES);
    search(session, "RETURN unlink_node", GAMMAFS_MODE_NOCASE, GAMMAFS_VIEW_SUMMARY);
    search(session, "key", GAMMAFS_MODE_WORD, GAMMAFS_VIEW_FILES);
    search(session, "return unlink_node\\(\\w+", GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_COUNT);
    search(session, "[ac]{3}|^;\\w", GAMMAFS_MODE_REGEX, GAMMAFS_VIEW_LINES);
    search_distinct_lines(session, "\\w\\W$");
    search(session, SAMPLE_PRIMER, GAMMAFS_MODE_DNA, GAMMAFS_VIEW_BED);
    search(session, "ACGTTTTTTGCA", GAMMAFS_MODE_DNA, GAMMAFS_VIEW_NOTES);
    search(session, "absent.*text", 0, GAMMAFS_VIEW_NOTES);
    search(session, "GATTRCAGGNT", GAMMAFS_MODE_DNA, GAMMAFS_VIEW_BED);
    search_genomes(session, SAMPLE_GENE, NULL, GAMMAFS_MODE_DNA | GAMMAFS_MODE_EDITS,
                   GAMMAFS_VIEW_JSON);
    search_genomes(session, SAMPLE_FORWARD, SAMPLE_REVERSE,
                   GAMMAFS_MODE_DNA | GAMMAFS_MODE_AMPLICONS, GAMMAFS_VIEW_BED);
    search_genomes(session, SAMPLE_MOTIF, NULL, GAMMAFS_MODE_SEQUENCE | GAMMAFS_MODE_REGEX,
                   GAMMAFS_VIEW_HITS);
    search_genomes(session, SAMPLE_PRIMER, NULL, GAMMAFS_MODE_DNA, GAMMAFS_VIEW_RECORDS);
    search_genomes(session, SAMPLE_LONG_GENE, NULL, GAMMAFS_MODE_DNA | GAMMAFS_MODE_SCREEN,
                   GAMMAFS_VIEW_MATRIX);
    search_genomes(session, SAMPLE_ORIGIN, NULL, GAMMAFS_MODE_DNA | GAMMAFS_MODE_CIRCULAR,
                   GAMMAFS_VIEW_FASTA);
}

struct verdict exercise(int descriptor)
{
    struct session session = {0};
    const gammafs_open_options options = {.threads = 1, .cache_bytes = 1 << 20};
    gammafs_error *verification = &session.verdict.verification;
    if (gammafs_open_descriptor(descriptor, "hostile.gamma", &options, &session.image,
                                verification) != GAMMAFS_OK)
        return (struct verdict){.first_refusal = *verification, .verification = *verification};
    gammafs_get_info(session.image, &session.info);
    const gammafs_verify_options checks = {
        .observer = {.cancelled = too_long, .context = &session}};
    gammafs_verify(session.image, &checks, verification);
    session.verdict.is_compared = is_small_and_sound(&session);
    use_image(&session);
    gammafs_close(session.image);
    numbers_free(&session.found);
    return session.verdict;
}
