#include "query/expressions.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PICK(maker, array) ((array)[random_below((maker)->random, COUNT(array))])

struct maker {
    struct random *random;
    const char *const *words;
    size_t word_count;
    char *expression;
    size_t length;
};

/* clang-format off */
static const char *const atoms[] = {
    ".", ".", "\\w", "\\w", "\\W", "\\s", "\\s", "\\S", "\\d", "\\D", "\\h", "\\H", "\\v", "\\N", "\\R",
    "\\pL", "\\P{Lu}", "[ab]", "[Aa]", "[a-c]", "[^a]", "[^]b]", "[^-a]", "[]a]", "[a\\]]", "[\\w\\s]",
    "[\\t-b]", "[[:space:]]", "[^[:alpha:]]", "[(|]", "[\\Qa]\\E]", " ", " ", "\\ ", "\\.", "\\(", "\\r",
    "\\n", "\\t", "\\x61", "\\x{62}", "\\141", "\\Q.\\E", "\\Q(a|\\E", "\\Qab\\E", "a\\Q\\E", "b\\E",
    "a(?#|)", "{", "}", "a{,2}", "(a|b)\\1", "(?<name>b)\\k<name>", "(?(?=a)ab|c)", "(?<=a)b", "(?<!\\s)a"};
static const char *const assertions[] = {
    "^", "^", "$", "$", "\\b", "\\b", "\\B", "\\A", "\\z", "\\Z", "\\G", "\\K", "(?i)", "(?i)", "(?-i)", "(?s)",
    "(?-m)", "(?x)", "(?^)", "(*ACCEPT)", "(*COMMIT)", "(*SKIP)", "(?!\\s)", "(?!\\W)", "(?<![^a])"};
static const char *const openers[] = {
    "(", "(", "(", "(?:", "(?:", "(?i:", "(?>", "(?|", "(?=", "(?!", "(?x:"};
static const char *const quantifiers[] = {
    "?", "?", "*", "*", "+", "+", "??", "*?", "+?", "*+", "++", "{0}", "{2}", "{0,2}", "{1,3}", "{2,}",
    "{00,1}"};
/* clang-format on */

static void put(struct maker *maker, const char *text)
{
    const size_t length = minimum(strlen(text), EXPRESSION_BYTES - 1 - maker->length);
    memcpy(maker->expression + maker->length, text, length);
    maker->length += length;
    maker->expression[maker->length] = '\0';
}

static void put_alternatives(struct maker *maker, uint32_t depth);

static void put_item(struct maker *maker, uint32_t depth)
{
    const uint64_t kind = random_below(maker->random, 20);
    if (kind < 2) {
        put(maker, PICK(maker, assertions));
        return;
    }
    if (kind < 5 && depth < 2) {
        put(maker, PICK(maker, openers));
        put_alternatives(maker, depth + 1);
        put(maker, ")");
    } else if (kind < 12) {
        put(maker, PICK(maker, atoms));
    } else {
        put(maker, maker->words[random_below(maker->random, maker->word_count)]);
    }
    if (random_below(maker->random, 3) == 0)
        put(maker, PICK(maker, quantifiers));
}

static void put_alternatives(struct maker *maker, uint32_t depth)
{
    for (bool more = true; more;) {
        for (uint64_t items = random_below(maker->random, 4) + (depth == 0); items > 0; items--)
            put_item(maker, depth);
        more = random_below(maker->random, depth == 0 ? 5 : 3) == 0;
        put(maker, more ? "|" : "");
    }
}

void expression_make(struct random *random, const char *const *words, size_t word_count,
                     char expression[EXPRESSION_BYTES])
{
    struct maker maker = {random, words, word_count, expression, 0};
    expression[0] = '\0';
    put_alternatives(&maker, 0);
}
