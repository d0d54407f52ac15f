/* A set of literals against a comparison of each literal at each offset, in nearly periodic text.
 */
#include "query/pattern/literal_set.h"
#include "support/memory.h"
#include "support/random.h"

#include <criterion/criterion.h>
#include <strings.h>

enum {
    TEXT_BYTES = 3000,
    MOST_LITERALS = 14,
    LONGEST_LITERAL = 900
};

static enum flow note_occurrence(void *context, size_t offset, size_t literal, gammafs_error *error)
{
    return flow_after(numbers_push(context, offset * MOST_LITERALS + literal, error));
}

static void make_text(struct random *random, bool fold, uint8_t *text)
{
    const size_t period = 1 + random_below(random, random_below(random, 2) == 0 ? 3 : 40);
    for (size_t index = 0; index < TEXT_BYTES; index++)
        text[index] = index < period ? "ab"[random_below(random, 2)] : text[index - period];
    for (size_t flaws = random_below(random, 5); flaws > 0; flaws--)
        text[random_below(random, TEXT_BYTES)] = 'c';
    for (size_t index = 0; fold && index < TEXT_BYTES; index += 1 + random_below(random, 9))
        text[index] ^= 0x20;
}

static size_t check_round(struct random *random, const struct kernels *kernels, bool fold)
{
    uint8_t text[TEXT_BYTES];
    make_text(random, fold, text);
    uint8_t copies[MOST_LITERALS][LONGEST_LITERAL];
    gammafs_bytes literals[MOST_LITERALS];
    const size_t count = 1 + random_below(random, MOST_LITERALS);
    const size_t divisor = 2 + random_below(random, 2) * 14;
    for (size_t number = 0, length = LONGEST_LITERAL; number < count; number++) {
        length -= random_below(random, (length - 1) / divisor + 1);
        memcpy(copies[number], text + random_below(random, TEXT_BYTES - length + 1), length);
        if (random_below(random, 3) == 0)
            copies[number][random_below(random, 3) * (length - 1) / 2] = 'c';
        literals[number] = (gammafs_bytes){copies[number], length};
    }
    gammafs_error error = {0};
    struct literal_set *set = literal_set_new(kernels, literals, count, fold, &error);
    cr_assert_not_null(set);
    const size_t starts = TEXT_BYTES - random_below(random, 2) * random_below(random, TEXT_BYTES);
    struct numbers found = {0};
    cr_assert_eq(literal_set_scan(set, (gammafs_bytes){text, TEXT_BYTES}, starts, note_occurrence,
                                  &found, &error),
                 FLOW_CONTINUE);
    size_t expected = 0;
    for (size_t key = 0; key < starts * MOST_LITERALS; key++) {
        const size_t offset = key / MOST_LITERALS;
        const size_t number = key % MOST_LITERALS;
        if (number >= count || literals[number].length > TEXT_BYTES - offset ||
            (fold ? strncasecmp : strncmp)((const char *)text + offset,
                                           (const char *)copies[number],
                                           literals[number].length) != 0)
            continue;
        if (expected == found.count || found.values[expected++] != key)
            cr_assert_fail("literal %zu at %zu is missing or out of order", number, offset);
    }
    cr_assert_eq(found.count, expected);
    numbers_free(&found);
    literal_set_free(set);
    return expected;
}

Test(literal_set, finds_long_and_periodic_literals_in_order)
{
    struct random random = {25};
    gammafs_error error = {0};
    size_t occurrences = 0;
    for (size_t round = 0; round < random_rounds(200); round++) {
        const gammafs_kernels choice =
            round % 4 < 2 ? GAMMAFS_KERNELS_AUTO : GAMMAFS_KERNELS_PORTABLE;
        occurrences += check_round(&random, kernels_select(choice, &error), round % 2 == 0);
    }
    cr_assert_gt(occurrences, 10000);
}
