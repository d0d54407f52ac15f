/* Runs the finder over one content, and has the view render each match. */
#include "view/template.h"

#include "view/view.h"

#include <stdlib.h>

enum {
    /* Follows each state, so that those of two threads never share a cache line. */
    STATE_PADDING_BYTES = 64
};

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
    if (renderer->view->rendering == NULL)
        return FLOW_CONTINUE;
    const enum flow flow = renderer->view->rendering->match(renderer, match, error);
    return flow == FLOW_CONTINUE && renderer->abandoned ? FLOW_STOP : flow;
}

static bool start_content(struct renderer *renderer, gammafs_error *error)
{
    const struct rendering *rendering = renderer->view->rendering;
    if (rendering == NULL)
        return true;
    if (renderer->state == NULL)
        renderer->state = allocate_zeroed(1, rendering->state_bytes + STATE_PADDING_BYTES, error);
    if (renderer->state != NULL && rendering->start != NULL)
        rendering->start(renderer);
    return renderer->state != NULL;
}

bool renderer_run(struct renderer *renderer, const struct content *content,
                  const struct group *group, gammafs_error *error)
{
    const struct rendering *rendering = renderer->view->rendering;
    renderer->finder.sink = take_match;
    renderer->finder.context = renderer;
    renderer->abandoned = false;
    renderer->hits = 0;
    reader_open(&renderer->reader, content);
    reader_use_candidates(&renderer->reader, renderer->finder.candidates, group);
    if (start_content(renderer, error) && finder_run(&renderer->finder, content, group, error) &&
        !renderer->abandoned && rendering != NULL && rendering->end != NULL)
        rendering->end(renderer, error);
    return !failed(error);
}

void renderer_free(struct renderer *renderer)
{
    if (renderer->state != NULL && renderer->view->rendering->free_state != NULL)
        renderer->view->rendering->free_state(renderer->state);
    free(renderer->state);
    finder_free(&renderer->finder);
    reader_free(&renderer->reader);
    buffer_free(&renderer->bytes);
}
