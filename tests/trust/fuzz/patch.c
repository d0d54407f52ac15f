/*
 * Any bytes as a patch: they give a message that names it, or hunks that can be looked for. Each
 * seed lies in the lines that its side cannot give up, and each run of a search has a verdict.
 */
#include "history/patch.h"
#include "fuzz.h"
#include "trust/require.h"

#include <ctype.h>

#define NAME "the.patch"

static void take_notice(void *context, const char *message)
{
    (void)context;
    require(strncmp(message, NAME, strlen(NAME)) == 0, "a notice that names no file");
}

static void check_side(const struct hunk_side *side)
{
    if (side->seed_length == 0)
        return;
    const uint8_t *text = side->text.bytes;
    uint32_t newlines = 0;
    for (size_t index = 0; index < side->text.length; index++) {
        newlines += text[index] == '\n';
        if (index >= side->seed_start && index < side->seed_start + side->seed_length)
            require(newlines == side->seed_line + 1 && !isspace(text[index]),
                    "a seed outside its line");
    }
    require(text[0] == '\n' && text[side->text.length - 1] == '\n' && newlines == side->lines + 1,
            "a side whose newlines do not end its comparisons");
    require(side->seed_line >= side->spare_lines[END_TOP] &&
                side->seed_line + side->spare_lines[END_BOTTOM] < side->lines,
            "a seed in a line that may be given up");
}

static bool check_run(void *context, const gammafs_run *run)
{
    gammafs_error error;
    require(run->state != GAMMAFS_STATE_NONE && run->patch_path != NULL, "a run without a verdict");
    require(gammafs_write_run(context, run, &(gammafs_view_options){.json = true}, read_output,
                              NULL, &error) == GAMMAFS_OK,
            "%s", error.message);
    return true;
}

static void look_for(const gammafs_patch *patch)
{
    static gammafs_image *image = NULL;
    if (image == NULL)
        image = open_golden("branches");
    gammafs_error error;
    require(gammafs_find_affected(image, patch,
                                  &(gammafs_run_request){.visit = check_run, .context = image},
                                  &error) == GAMMAFS_OK ||
                error.status == GAMMAFS_ERROR_INPUT,
            "%s", error.message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const gammafs_observer observer = {.notice = take_notice};
    gammafs_patch *patch = NULL;
    gammafs_error error;
    if (gammafs_patch_read((gammafs_bytes){data, size}, NAME, &observer, &patch, &error) !=
        GAMMAFS_OK) {
        require(patch == NULL && strncmp(error.message, NAME, strlen(NAME)) == 0, "%s",
                error.message);
        return 0;
    }
    require(patch->hunk_count > 0, "a patch without a hunk");
    for (size_t index = 0; index < patch->hunk_count; index++) {
        const struct hunk *hunk = &patch->hunks[index];
        const struct patch_file *file = &patch->files[hunk->file];
        require(index - file->first_hunk < file->hunk_count, "a hunk outside its file");
        require(strlen(patch_path(patch, file, SIDE_BEFORE)) +
                        strlen(patch_path(patch, file, SIDE_AFTER)) <=
                    2 * size,
                "a path that is longer than the patch");
        require(hunk->sides[SIDE_BEFORE].seed_length + hunk->sides[SIDE_AFTER].seed_length > 0,
                "a hunk without a seed");
        check_side(&hunk->sides[SIDE_BEFORE]);
        check_side(&hunk->sides[SIDE_AFTER]);
    }
    look_for(patch);
    gammafs_patch_free(patch);
    return 0;
}
