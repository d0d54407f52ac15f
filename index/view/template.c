/* Runs the finder over one content, and has the view render each match. */
#include "view/template.h"

#include "view/view.h"

#include <stdlib.h>

bool template_close(struct renderer *renderer, gammafs_error *error)
{
    uint8_t *start = renderer->bytes.bytes + renderer->fragment_start;
    uint32_t header = 0;
    const size_t length = renderer->bytes.length - renderer->fragment_start - sizeof header;
    if (length > UINT32_MAX >> 2)
        return fail(error, GAMMAFS_ERROR_LIMIT, "a name is too long to print");
    memcpy(&header, start, sizeof header);
    header |= (uint32_t)length << 2;
    memcpy(start, &header, sizeof header);
    if (renderer->bytes.length <= renderer->room || renderer->abandoned)
        return true;
    const enum flow flow = renderer->overflow(renderer, error);
    renderer->abandoned = flow != FLOW_CONTINUE;
    return flow != FLOW_FAILED;
}

static enum flow take_match(void *context, const struct match *match, gammafs_error *error)
{
    struct renderer *renderer = context;
    if (match->location.length == 0 && match->term != NULL && !renderer->view->by_line)
        return FLOW_CONTINUE;
    renderer->hits++;
    if (renderer->view->render_match == NULL)
        return FLOW_CONTINUE;
    const enum flow flow = renderer->view->render_match(renderer, match, error);
    return flow == FLOW_CONTINUE && renderer->abandoned ? FLOW_STOP : flow;
}

bool renderer_run(struct renderer *renderer, const struct content *content,
                  const struct group *group, gammafs_error *error)
{
    renderer->finder.sink = take_match;
    renderer->finder.context = renderer;
    renderer->abandoned = false;
    renderer->hits = 0;
    renderer->lines = (struct line_progress){0};
    renderer->named_record = UINT64_MAX;
    renderer->record_count = (struct record_count){0};
    reader_open(&renderer->reader, content);
    if (finder_run(&renderer->finder, content, group, error) && !renderer->abandoned &&
        renderer->view->render_end != NULL)
        renderer->view->render_end(renderer, error);
    return !failed(error);
}

void renderer_free(struct renderer *renderer)
{
    finder_free(&renderer->finder);
    if (renderer->context_finder != NULL)
        finder_free(renderer->context_finder);
    free(renderer->context_finder);
    reader_free(&renderer->reader);
    buffer_free(&renderer->bytes);
    buffer_free(&renderer->scratch);
    buffer_free(&renderer->record_name);
}
