#include "query/draft.h"

#include "view/view.h"

bool draft_close(struct drafter *drafter, gammafs_error *error)
{
    uint8_t *start = drafter->bytes.bytes + drafter->piece_start;
    uint32_t header = 0;
    const size_t length = drafter->bytes.length - drafter->piece_start - sizeof header;
    if (length > UINT32_MAX >> 2)
        return fail(error, GAMMAFS_ERROR_LIMIT, "a name is too long to print");
    memcpy(&header, start, sizeof header);
    header |= (uint32_t)length << 2;
    memcpy(start, &header, sizeof header);
    if (drafter->bytes.length > drafter->room)
        drafter->abandoned = !drafter->overflow(drafter, error);
    return !drafter->abandoned;
}

static bool take_match(void *context, const struct match *match, gammafs_error *error)
{
    struct drafter *drafter = context;
    if (match->place.length == 0 && !drafter->view->by_line)
        return true;
    drafter->hits++;
    return drafter->view->draft_match == NULL || drafter->view->draft_match(drafter, match, error);
}

bool drafter_run(struct drafter *drafter, const struct content *content, const struct group *group,
                 gammafs_error *error)
{
    drafter->finder.sink = take_match;
    drafter->finder.context = drafter;
    drafter->abandoned = false;
    drafter->hits = 0;
    drafter->lines = (struct line_progress){0};
    drafter->named_record = UINT64_MAX;
    reader_open(&drafter->reader, content);
    if (finder_run(&drafter->finder, content, group, error) && !drafter->abandoned &&
        drafter->view->draft_end != NULL)
        drafter->view->draft_end(drafter, error);
    return !failed(error);
}

void drafter_free(struct drafter *drafter)
{
    finder_free(&drafter->finder);
    reader_free(&drafter->reader);
    buffer_free(&drafter->bytes);
    buffer_free(&drafter->scratch);
    buffer_free(&drafter->record_name);
}
