/* Matching lines and their context, as grep prints them: whole, or a line for each match. */
#include "view/line_text.h"

#include "support/bits.h"

static const char selected_separator[] = ":";
static const char context_separator[] = "-";

/* Opens the line that starts at `lines->next`. One that `has_matches` may get a head for each. */
static bool open_line(struct renderer *renderer, const char *separator, bool has_matches,
                      gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    lines->open = true;
    lines->separator = separator;
    lines->start = lines->next;
    lines->end = reader_line_end(&renderer->reader, lines->next, error);
    lines->is_encoded = renderer->finder.plan->encoding != NULL &&
                        !reader_is_utf8(&renderer->reader, lines->start, lines->end, error);
    lines->by_match = has_format(renderer, GAMMAFS_LINES_ONLY_MATCHING) ||
                      (has_matches && has_format(renderer, GAMMAFS_LINES_COLUMN));
    return !failed(error) &&
           (lines->by_match || line_write_head(renderer, separator, lines->start, NULL, error));
}

static bool close_line(struct renderer *renderer, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    if (!lines->open)
        return true;
    if (!lines->by_match && !(line_write_text(renderer, lines->next, lines->end, error) &&
                              line_write_end(renderer, error)))
        return false;
    lines->open = false;
    lines->next = lines->end + 1;
    lines->mark = (struct line_mark){lines->next, lines->mark.newlines + 1};
    return true;
}

/* Renders a match that starts in the open line. */
static enum flow render_in_line(void *context, const struct match *match, gammafs_error *error)
{
    struct renderer *renderer = context;
    struct line_progress *lines = &renderer->lines;
    const uint64_t start = match->location.offset;
    const uint64_t end = minimum(start + match->location.length, lines->end);
    if (has_format(renderer, GAMMAFS_LINES_ONLY_MATCHING))
        return flow_after(match->location.length == 0 ||
                          (line_write_head(renderer, lines->separator, start, match, error) &&
                           line_write_only_match(renderer, match, error) &&
                           line_write_end(renderer, error)));
    if (lines->by_match)
        return flow_after(line_write_head(renderer, lines->separator, start, match, error) &&
                          line_write_text(renderer, lines->start, start, error) &&
                          line_write_match(renderer, start, end, error) &&
                          line_write_text(renderer, end, lines->end, error) &&
                          line_write_end(renderer, error));
    const uint64_t from = lines->next;
    if (!renderer->style->options.colour || end <= maximum(start, from))
        return FLOW_CONTINUE;
    lines->next = end;
    return flow_after(line_write_text(renderer, from, start, error) &&
                      line_write_match(renderer, maximum(start, from), end, error));
}

/* In an inverted search the matches lie in the context, so each line of it is searched again. */
static bool render_context_matches(struct renderer *renderer, gammafs_error *error)
{
    const struct finder *finder = &renderer->finder;
    const struct content *content = finder->content;
    const struct plan *plan = finder->plan;
    if (!plan->invert || plan->starts_only || plan->term_count == 0 ||
        (content->transform != NULL && !plan->regex))
        return true;
    if (renderer->context_finder == NULL) {
        renderer->context_finder = allocate(1, sizeof *finder, error);
        if (renderer->context_finder == NULL)
            return false;
        *renderer->context_finder =
            (struct finder){.image = finder->image,
                            .job = finder->job,
                            .plan = plan,
                            .candidates = finder->candidates,
                            .tuning = finder->tuning,
                            .sink = render_in_line,
                            .context = renderer,
                            .reader = {.image = finder->image, .job = finder->job}};
    }
    return finder_open(renderer->context_finder, content, NULL, error) &&
           find_in_range(renderer->context_finder, renderer->lines.start,
                         minimum(renderer->lines.end + 1, content->size), error) != FLOW_FAILED;
}

/* Closes the open line, and renders the context that is still due, as far as `limit`. */
static bool render_context(struct renderer *renderer, uint64_t limit, gammafs_error *error)
{
    struct line_progress *lines = &renderer->lines;
    if (!close_line(renderer, error))
        return false;
    for (; !renderer->abandoned && lines->context_left > 0 && lines->next < limit;
         lines->context_left--) {
        if (!open_line(renderer, context_separator, false, error) ||
            !render_context_matches(renderer, error) || !close_line(renderer, error))
            return false;
    }
    return true;
}

static bool start_group(struct renderer *renderer, gammafs_error *error)
{
    renderer->lines.any = true;
    return !renderer->style->options.separate_groups ||
           (template_open(renderer, PREFIX_GROUP, error) && template_close(renderer, error));
}

static bool open_selected_line(struct renderer *renderer, const struct match *match,
                               gammafs_error *error)
{
    const struct location *location = &match->location;
    struct line_progress *lines = &renderer->lines;
    const gammafs_view_options *options = &renderer->style->options;
    if (!close_line(renderer, error))
        return false;
    const uint64_t start = reader_line_start(&renderer->reader, location->offset, error);
    if (failed(error) || !render_context(renderer, start, error))
        return false;
    uint64_t first = start;
    uint64_t before = 0;
    for (; before < options->lines_before && first > lines->next; before++)
        first = reader_line_start(&renderer->reader, first - 1, error);
    if ((first > lines->next || !lines->any) && !start_group(renderer, error))
        return false;
    if (location->line > 0)
        lines->mark = (struct line_mark){first, location->line - 1 - before};
    else if (!renderer->view->compares_lines && !has_format(renderer, GAMMAFS_LINES_NO_NUMBER) &&
             !reader_move_mark(&renderer->reader, &lines->mark, first, error))
        return false;
    lines->next = first;
    lines->context_left = before;
    if (!render_context(renderer, start, error))
        return false;
    lines->context_left = options->lines_after;
    return open_line(renderer, selected_separator, match->term != NULL, error);
}

static bool render_binary_notice(struct renderer *renderer, gammafs_error *error)
{
    struct buffer *out = &renderer->bytes;
    if (renderer->style->options.line_format != 0 && !renderer->view->compares_lines)
        return template_open(renderer, PREFIX_BINARY_NOTICE, error) &&
               template_close(renderer, error);
    return start_group(renderer, error) && template_open(renderer, PREFIX_PATH, error) &&
           (renderer->view->compares_lines ||
            (append_separator(out, renderer->style, ":", error) && append_byte(out, ' ', error))) &&
           append_text(out, BINARY_NOTICE, error) && line_write_end(renderer, error);
}

enum flow render_matching_line(struct renderer *renderer, const struct match *match,
                               gammafs_error *error)
{
    const struct line_progress *lines = &renderer->lines;
    if (renderer->finder.content->binary && !renderer->style->options.binary_as_text)
        return render_binary_notice(renderer, error) ? FLOW_STOP : FLOW_FAILED;
    if ((!lines->open || match->location.offset > lines->end) &&
        !open_selected_line(renderer, match, error))
        return FLOW_FAILED;
    if (renderer->finder.plan->starts_only || match->term == NULL)
        return FLOW_CONTINUE;
    return render_in_line(renderer, match, error);
}

bool render_last_lines(struct renderer *renderer, gammafs_error *error)
{
    return render_context(renderer, renderer->finder.content->size, error);
}

const struct view view_lines = {.by_line = true,
                                .reads_files = true,
                                .render_match = render_matching_line,
                                .render_end = render_last_lines,
                                .print = printer_print_template};
