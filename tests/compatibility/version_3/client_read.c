/* The client's calls that describe an image, name its snapshots and compare them. */
#include "checks.h"

#include <string.h>

/* Each callback below counts its visits, and remembers the last. */
struct visits {
    uint64_t count;
    gammafs_entry last;
};

static bool take_entry(void *context, gammafs_entry entry)
{
    struct visits *visits = context;
    *visits = (struct visits){visits->count + 1, entry};
    return true;
}

static bool take_ref(void *context, const char *name, gammafs_entry snapshot)
{
    CHECK(strchr(name, '/') == NULL);
    return take_entry(context, snapshot);
}

static bool take_snapshot(void *context, const gammafs_snapshot *snapshot)
{
    return take_entry(context, snapshot->entry);
}

static bool take_change(void *context, const gammafs_change *change)
{
    CHECK(change->kind == GAMMAFS_CHANGE_ADDED && change->before == GAMMAFS_ROOT);
    CHECK(strcmp(change->path, "returns.c") == 0 && !change->is_directory);
    return take_entry(context, change->after);
}

void check_differences(const gammafs_image *nights)
{
    const gammafs_entry before = resolve(nights, "v4");
    const gammafs_entry after = resolve(nights, "v5");
    struct visits visits = {0};
    gammafs_error error;
    EXPECT_OK(gammafs_diff(nights, before, after, &(gammafs_diff_options){.times = true},
                           take_change, &visits, &error));
    CHECK(visits.count == 1 && visits.last == resolve(nights, "v5/returns.c"));

    struct output text = {0};
    bool differs = false;
    const gammafs_diff_output output = {
        .format = GAMMAFS_DIFF_CHANGES, .write = append_output, .context = &text};
    EXPECT_OK(gammafs_write_diff(nights, after, before, NULL, &output, &differs, &error));
    CHECK(differs && strcmp(text.text, "D\treturns.c\n") == 0);

    gammafs_entry entry = 0;
    uint32_t symlinks = 0;
    EXPECT_OK(gammafs_follow_path(nights, after, "soft/list_2.c", &entry, &symlinks, &error));
    CHECK(entry == resolve(nights, "v5/src/list_2.c") && symlinks == 1);
}

void check_description(void)
{
    gammafs_image *nights = open_image("format_3/nights.gamma");
    gammafs_error error;
    gammafs_info info;
    gammafs_get_info(nights, &info);
    CHECK(info.format_version == 3 && info.parity_percent == 1 && info.erasures == 0);
    CHECK(info.has_xattrs && !info.has_trusted_xattrs);
    EXPECT_OK(gammafs_opened_whole(nights, &error));

    uint64_t text_bytes = 0;
    gammafs_segment segment;
    for (uint32_t index = 0; gammafs_get_segment(nights, index, &segment); index++) {
        CHECK(segment.text_start == text_bytes);
        text_bytes += segment.text_bytes;
    }
    CHECK(text_bytes == info.text_bytes);

    gammafs_period period;
    gammafs_snapshot_info snapshot;
    EXPECT_OK(gammafs_parse_time("2026-01-05T04:15+01:00", &period, &error));
    CHECK(period.first == 1767582900 && period.last == period.first + 59);
    EXPECT_OK(gammafs_get_snapshot_info(nights, resolve(nights, "v5"), &snapshot, &error));
    CHECK(snapshot.time == period.first && snapshot.serial != 0 && snapshot.cost_bytes > 0);
    EXPECT_STATUS(GAMMAFS_ERROR_ARGUMENT, gammafs_parse_time("yesterday", &period, &error));

    uint64_t dead_bytes = 0;
    EXPECT_OK(gammafs_count_dead_bytes(nights, &dead_bytes, &error));
    CHECK(dead_bytes > 0 && dead_bytes < info.image_bytes);
    gammafs_close(nights);
}

static void check_selections(const gammafs_image *branches)
{
    static const char *const side[] = {"side"};
    struct visits visits = {0};
    gammafs_error error;
    const gammafs_selection selection = {
        .ancestors = side, .ancestor_count = 1, .since = "2023-11-14T22:16Z"};
    EXPECT_OK(
        gammafs_select_snapshots(branches, GAMMAFS_ROOT, &selection, take_entry, &visits, &error));
    CHECK(visits.count == 1 && visits.last == resolve(branches, SIDE));

    visits = (struct visits){0};
    EXPECT_OK(gammafs_match_folders(branches, GAMMAFS_ROOT, "ag*", take_entry, &visits, &error));
    const gammafs_entry again = visits.last;
    CHECK(visits.count == 1 && again == resolve(branches, "again"));
    visits = (struct visits){0};
    EXPECT_OK(gammafs_list_snapshots_under(branches, again, take_snapshot, &visits, &error));
    CHECK(visits.count == 5);
}

void check_revisions(void)
{
    gammafs_image *branches = open_image("format_3/branches.gamma");
    gammafs_error error;
    gammafs_entry side = 0;
    gammafs_entry entry = 0;
    EXPECT_OK(gammafs_find_revision(branches, GAMMAFS_ROOT, "573b41d", &side, &error));
    CHECK(side == resolve(branches, SIDE) && side == resolve(branches, ".at/side"));
    EXPECT_STATUS(GAMMAFS_ERROR_NOT_FOUND,
                  gammafs_find_revision(branches, GAMMAFS_ROOT, "gone", &entry, &error));
    EXPECT_OK(gammafs_resolve_revision(branches, GAMMAFS_ROOT, "HEAD/list_2.c", &entry, &error));
    CHECK(entry == resolve(branches, MAIN "/list_2.c"));
    EXPECT_OK(gammafs_get_previous_snapshot(branches, side, &entry, &error));
    CHECK(entry == resolve(branches, FIRST));

    struct visits visits = {0};
    EXPECT_OK(gammafs_list_refs(branches, GAMMAFS_ROOT, take_ref, &visits, &error));
    CHECK(visits.count == 6); /* latest, HEAD, three branches and a tag */
    visits = (struct visits){0};
    EXPECT_OK(gammafs_list_refs_containing(branches, side, take_ref, &visits, &error));
    CHECK(visits.count == 3); /* HEAD, main and side */

    char message[100] = "";
    size_t length = 0;
    EXPECT_OK(gammafs_read_message(branches, side, 0, message, sizeof message, &length, &error));
    CHECK(bytes_equal((gammafs_bytes){(const uint8_t *)message, length},
                      "Version 2\n\nWhy version 2 has another node.\n"));
    check_selections(branches);
    gammafs_close(branches);
}
