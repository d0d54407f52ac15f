/*
 * Searches a file with holes as its text, in which each hole is a stub, and converts the offsets.
 * That is exact until a match starts or ends deep inside a stub, where the hole may have more of
 * them. From there on, and for a pattern that can measure a hole, it searches the file itself.
 */
#include "query/match/finder.h"

#include "query/pattern/zero_traits.h"

struct conversion {
    struct finder *finder;
    const struct content *content;
    match_sink sink;
    void *context;
    uint64_t delivered; /* the matches that the search of the file has to pass over */
    bool is_exact;
};

/* A sink may look at the finder's content, and expects the file. */
static enum flow deliver(struct conversion *conversion, const struct match *match,
                         gammafs_error *error)
{
    const struct content *searched = conversion->finder->content;
    conversion->finder->content = conversion->content;
    const enum flow flow = conversion->sink(conversion->context, match, error);
    conversion->finder->content = searched;
    return flow;
}

static enum flow take_from_text(void *context, const struct match *match, gammafs_error *error)
{
    struct conversion *conversion = context;
    const struct hole_map *holes = &conversion->content->holes;
    const struct location *place = &match->location;
    /* An inverted search asks only for the line, which is the same all through a hole. */
    const uint64_t margin =
        conversion->finder->plan->invert ? HOLE_STUB_BYTES / 2 : STUB_MARGIN_BYTES;
    const uint64_t start = holes_file_offset(holes, place->offset, margin, error);
    const uint64_t end = holes_file_offset(holes, place->offset + place->length, margin, error);
    if (failed(error))
        return FLOW_FAILED;
    conversion->is_exact = start <= end && end != UINT64_MAX;
    if (!conversion->is_exact)
        return FLOW_STOP;
    struct match converted = *match;
    converted.location.offset = start;
    converted.location.length = end - start;
    conversion->delivered++;
    return deliver(conversion, &converted, error);
}

static enum flow take_from_file(void *context, const struct match *match, gammafs_error *error)
{
    struct conversion *conversion = context;
    if (conversion->delivered == 0)
        return deliver(conversion, match, error);
    conversion->delivered--;
    return FLOW_CONTINUE;
}

static enum flow search_text(struct finder *finder, const struct content *text,
                             gammafs_error *error)
{
    finder->content = text;
    finder->sink = take_from_text;
    reader_open(&finder->reader, text);
    return find_in_content(finder, error);
}

enum flow find_around_holes(struct finder *finder, gammafs_error *error)
{
    struct conversion conversion = {.finder = finder,
                                    .content = finder->content,
                                    .sink = finder->sink,
                                    .context = finder->context,
                                    .is_exact = !finder->plan->measures_holes};
    const struct content text = content_with_stubs(finder->content);
    struct content file = *finder->content;
    file.text_length = file.size;
    finder->context = &conversion;
    enum flow flow = conversion.is_exact ? search_text(finder, &text, error) : FLOW_STOP;
    /* The index is asked only for literals that cannot lie deep inside a run of zeros. */
    if (flow == FLOW_STOP && !conversion.is_exact && !finder->plan->regex && !finder->plan->dna &&
        finder->plan->literals == NULL)
        flow = flow_after(
            fail_damaged(error, file.holes.columns->stubs.container, "a hole is not all zeros"));
    if (flow == FLOW_STOP && !conversion.is_exact) {
        finder->sink = take_from_file;
        flow = finder_open(finder, &file, NULL, error) ? find_in_range(finder, 0, file.size, error)
                                                       : FLOW_FAILED;
    }
    finder->content = conversion.content;
    finder->sink = conversion.sink;
    finder->context = conversion.context;
    reader_open(&finder->reader, finder->content);
    return flow;
}
