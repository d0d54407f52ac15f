/*
 * The matcher of amplicons. It joins the matches of another matcher, the sites, into products.
 * Patterns 2i and 2i + 1 are a pair of primers. A product starts at a site of one primer on the
 * forward strand, and ends with a site of the other on the reverse strand.
 */
#include "query/match/finder.h"
#include "query/match/matchers.h"
#include "support/bits.h"

#include <stdlib.h>

enum {
    /* About the longest product of an ordinary PCR. */
    DEFAULT_PRODUCT_LENGTH = 5000
};

struct pairing {
    struct finder *finder;
    match_sink sink; /* takes the products */
    void *context;
    uint64_t max_length;        /* of a product, in bases */
    struct match_list sites;    /* of one record, ascending */
    size_t first;               /* the first site whose products are still due */
    struct match_list products; /* those that start at one place */
    /* In a circle: the sites near its start, at which a product across the origin may end. */
    struct match_list early_sites;
    uint64_t circle; /* its length once those sites are repeated past its end, or UINT64_MAX */
};

static bool add_product(struct pairing *pairing, const struct match *left,
                        const struct match *right, gammafs_error *error)
{
    const uint64_t end = right->text_offset + right->bases;
    if (right->term->index != (left->term->index ^ 1) || right->distances[1] == NO_DISTANCE ||
        end < left->text_offset + left->bases || end - left->text_offset > pairing->max_length ||
        right->text_offset - left->text_offset >= pairing->circle)
        return true;
    const bool is_reversed = left->term->index % 2 != 0;
    struct match product = *left;
    product.term = is_reversed ? right->term : left->term;
    product.bases = end - left->text_offset;
    product.location.length =
        right->location.offset + right->location.length - left->location.offset;
    product.distances[is_reversed] = left->distances[0] + right->distances[1];
    product.distances[!is_reversed] = NO_DISTANCE;
    return match_list_add(&pairing->products, &product, error) == FLOW_CONTINUE;
}

/* Orders products with one start. Gives 0 for those of equal length whose pairs have one name. */
static int compare_products(const struct match *one, const struct match *other)
{
    const char *name = one->term->pattern->name;
    const char *other_name = other->term->pattern->name;
    if (one->bases != other->bases)
        return one->bases > other->bases ? -1 : 1;
    if (name != NULL && other_name != NULL)
        return strcmp(name, other_name);
    if (name != other_name)
        return name == NULL ? -1 : 1;
    return (one->term->index > other->term->index) - (one->term->index < other->term->index);
}

static int order_products(const void *first, const void *second)
{
    const struct match *one = first;
    const struct match *other = second;
    const int order = compare_products(one, other);
    return order != 0
               ? order
               : (one->term->index > other->term->index) - (one->term->index < other->term->index);
}

/* Alternative primers often give the same product, which then has the best of their scores. */
static enum flow report_products(struct pairing *pairing, gammafs_error *error)
{
    const struct match_list *products = &pairing->products;
    if (products->count > 1)
        qsort(products->matches, products->count, sizeof *products->matches, order_products);
    enum flow flow = FLOW_CONTINUE;
    for (size_t next = 0; flow == FLOW_CONTINUE && next < products->count;) {
        struct match product = products->matches[next++];
        for (; next < products->count && compare_products(&product, &products->matches[next]) == 0;
             next++)
            for (size_t strand = 0; strand < 2; strand++)
                product.distances[strand] = (uint32_t)minimum(
                    product.distances[strand], products->matches[next].distances[strand]);
        flow = pairing->sink(pairing->context, &product, error);
    }
    return flow;
}

/* Reports the products that start before `limit`. All of their sites must be in the list. */
static enum flow settle_before(struct pairing *pairing, uint64_t limit, gammafs_error *error)
{
    struct match_list *list = &pairing->sites;
    const struct match *sites = list->matches;
    enum flow flow = FLOW_CONTINUE;
    while (flow == FLOW_CONTINUE && pairing->first < list->count &&
           sites[pairing->first].text_offset < limit) {
        const size_t first = pairing->first;
        size_t left = first;
        pairing->products.count = 0;
        for (; left < list->count && sites[left].text_offset == sites[first].text_offset; left++)
            for (size_t right = first;
                 sites[left].distances[0] != NO_DISTANCE && right < list->count; right++)
                if (!add_product(pairing, &sites[left], &sites[right], error))
                    return FLOW_FAILED;
        pairing->first = left;
        flow = job_continues(pairing->finder->job, error) ? report_products(pairing, error)
                                                          : FLOW_FAILED;
    }
    if (2 * pairing->first > list->count) {
        list->count -= pairing->first;
        memmove(list->matches, sites + pairing->first, list->count * sizeof *sites);
        pairing->first = 0;
    }
    return flow;
}

/* Lists the early sites of a circle once more, a turn later, and only as the ends of products. */
static bool repeat_early_sites(struct pairing *pairing, gammafs_error *error)
{
    const struct content *content = pairing->finder->content;
    const struct match_list *early = &pairing->early_sites;
    struct record record;
    struct match last = {0};
    if (!content->transform->functions->get_record(content, early->matches[0].location.record,
                                                   &record, error) ||
        !finder_place_bases(pairing->finder, &record, record_length(&record) - 1, 1, &last, error))
        return false;
    pairing->circle = record_length(&record);
    for (size_t index = 0; index < early->count; index++) {
        struct match site = early->matches[index];
        site.text_offset += pairing->circle;
        site.location = last.location;
        site.distances[0] = NO_DISTANCE;
        if (match_list_add(&pairing->sites, &site, error) != FLOW_CONTINUE)
            return false;
    }
    return true;
}

static enum flow settle_record(struct pairing *pairing, gammafs_error *error)
{
    if (pairing->early_sites.count > 0 && !repeat_early_sites(pairing, error))
        return FLOW_FAILED;
    const enum flow flow = settle_before(pairing, UINT64_MAX, error);
    pairing->early_sites.count = 0;
    pairing->circle = UINT64_MAX;
    return flow;
}

static enum flow take_site(void *context, const struct match *match, gammafs_error *error)
{
    struct pairing *pairing = context;
    const struct match_list *sites = &pairing->sites;
    const bool starts_record =
        sites->count > 0 &&
        sites->matches[sites->count - 1].location.record != match->location.record;
    const enum flow flow =
        starts_record
            ? settle_record(pairing, error)
            : settle_before(pairing, excess(match->text_offset, pairing->max_length), error);
    if (flow != FLOW_CONTINUE)
        return flow;
    struct match site = *match;
    const bool is_early =
        pairing->finder->plan->circular && site.location.coordinate < pairing->max_length;
    if (!finder_complete(pairing->finder, &site, error) ||
        (is_early && match_list_add(&pairing->early_sites, &site, error) != FLOW_CONTINUE))
        return FLOW_FAILED;
    return match_list_add(&pairing->sites, &site, error);
}

static enum flow find_products(struct finder *finder, gammafs_error *error)
{
    const uint64_t max_length = finder->plan->query->max_length;
    struct pairing pairing = {.finder = finder,
                              .sink = finder->sink,
                              .context = finder->context,
                              .max_length = max_length > 0 ? max_length : DEFAULT_PRODUCT_LENGTH,
                              .sites.limit = SIZE_MAX,
                              .products.limit = SIZE_MAX,
                              .early_sites.limit = SIZE_MAX,
                              .circle = UINT64_MAX};
    enum flow flow = finder_find_all(finder, take_site, &pairing, error);
    if (flow == FLOW_CONTINUE)
        flow = settle_record(&pairing, error);
    free(pairing.sites.matches);
    free(pairing.products.matches);
    free(pairing.early_sites.matches);
    return flow;
}

struct matcher amplicon_matcher(const struct matcher *sites)
{
    struct matcher matcher = *sites;
    matcher.pairs_patterns = true;
    matcher.costs.reads_candidates = true;
    matcher.combine = find_products;
    /* A product is longer than the pattern that it is named after, and has no alignment with it. */
    matcher.append_cigar = NULL;
    return matcher;
}
