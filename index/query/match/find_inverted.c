/* Reports the lines between the matches, each as one match without a term, for grep's -v. */
#include "query/match/finder.h"

struct inversion {
    struct finder *finder;
    match_sink sink;
    void *context;
    uint64_t next; /* the start of the first line that is neither reported nor passed over */
    uint64_t lines;
};

/* Reports the lines that end before `offset`, and passes over the line that holds it. */
static enum flow report_lines(struct inversion *inversion, uint64_t offset, gammafs_error *error)
{
    struct finder *finder = inversion->finder;
    while (inversion->next <= offset && inversion->next < finder->content->size) {
        const uint64_t start = inversion->next;
        const uint64_t end = reader_line_end(&finder->gap_reader, start, error);
        inversion->next = end + 1;
        if (failed(error) || end >= offset)
            break;
        const struct match line = {.location = {.offset = start, .length = end - start}};
        const enum flow flow = inversion->sink(inversion->context, &line, error);
        if (flow != FLOW_CONTINUE)
            return flow;
        if (++inversion->lines == finder->plan->max_inverted_lines)
            return FLOW_STOP;
    }
    return flow_after(!failed(error));
}

static enum flow take_match(void *context, const struct match *match, gammafs_error *error)
{
    return report_lines(context, match->location.offset, error);
}

enum flow find_inverted(struct finder *finder, gammafs_error *error)
{
    struct inversion inversion = {finder, finder->sink, finder->context, 0, 0};
    finder->gap_reader.image = finder->image;
    finder->gap_reader.job = finder->job;
    reader_open(&finder->gap_reader, finder->content);
    finder->sink = take_match;
    finder->context = &inversion;
    const enum flow flow = find_in_content(finder, error);
    finder->sink = inversion.sink;
    finder->context = inversion.context;
    return flow == FLOW_CONTINUE ? report_lines(&inversion, UINT64_MAX, error) : flow;
}
