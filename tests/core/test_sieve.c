/* The window sieve keeps every copy of its blocks, as brute force finds them, and little else. */
#include "core/indexed.h"

#include "support/kernels.h"
#include "text_index/tree/window_sieve.h"

#include <criterion/criterion.h>
#include <stdlib.h>

enum {
    TEXT_BYTES = 9000,
    BLOCKS = 6
};

struct visits {
    uint64_t next; /* no range may start before this */
    uint64_t end;
    uint64_t count;
    bool is_kept[TEXT_BYTES];
};

static void mark_kept(void *context, uint64_t first, uint64_t end)
{
    struct visits *visits = context;
    if (first < visits->next || first >= end || end > visits->end)
        cr_assert_fail("the range from %" PRIu64 " to %" PRIu64 " is out of order", first, end);
    memset(visits->is_kept + first, true, end - first);
    visits->count += end - first;
    visits->next = end;
}

/* Gives the number of windows that were kept. */
static uint64_t check_sieve(const uint8_t *whole, uint64_t length, struct random *random)
{
    gammafs_error error = {0};
    struct window_sieve sieve;
    uint64_t blocks[BLOCKS];
    cr_assert(window_sieve_start(&sieve, length, BLOCKS, best_kernels(), &error));
    window_sieve_clear(&sieve, BLOCKS);
    for (size_t block = 0; block < BLOCKS; block++) {
        blocks[block] = random_below(random, TEXT_BYTES - length + 1);
        window_sieve_add(&sieve, window_sieve_key(&sieve, whole + blocks[block]));
    }
    const uint64_t first = random_below(random, 100);
    struct visits visits = {.next = first,
                            .end = TEXT_BYTES - length + 1 - random_below(random, 100)};
    /* The copy ends with the last window, so that a sanitizer sees a read past that. */
    uint8_t *text = malloc(visits.end - 1 + length);
    cr_assert_not_null(text);
    memcpy(text, whole, visits.end - 1 + length);
    window_sieve_run(&sieve, text, first, visits.end, mark_kept, &visits);
    for (uint64_t start = first; start < visits.end; start++)
        for (size_t block = 0; !visits.is_kept[start] && block < BLOCKS; block++)
            if (memcmp(text + start, whole + blocks[block], length) == 0)
                cr_assert_fail("a copy of %" PRIu64 " bytes at %" PRIu64 " is lost", length, start);
    free(text);
    window_sieve_free(&sieve);
    return visits.count;
}

Test(sieve, never_rules_out_a_copy)
{
    struct random random = {1};
    for (size_t round = 0; round < 8 * (size_t)TEXT_KINDS; round++) {
        uint8_t *text = make_text(round % TEXT_KINDS, TEXT_BYTES, &random);
        for (uint64_t length = LEAST_SIEVED_BYTES / 4; length <= 4096; length *= 2)
            check_sieve(text, length, &random);
        free(text);
    }
}

Test(sieve, rules_out_most_of_a_text_without_repeats)
{
    struct random random = {2};
    uint8_t *text = make_text(TEXT_RANDOM, TEXT_BYTES, &random);
    for (uint64_t length = LEAST_SIEVED_BYTES; length <= 256; length *= 2)
        cr_expect_lt(check_sieve(text, length, &random), TEXT_BYTES / 4);
    free(text);
}
