/* Puts random expressions together from lists of atoms, assertions and quantifiers. */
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

/* ---- Alternations and repeats ---- */

/* clang-format off */
static const char *const letters[] = {
    "a", "a", "a", "b", "b", "c", "ab", "ab", "abc", "bc", " ", ".", ".", "[ab]", "[bc]", "[^a]", "[^s]", "\\w"};
static const char *const repeats[] = {"*", "*", "*", "+", "+", "?", "{2}", "{0,2}", "{1,3}", "{2,}"};
static const char *const perl_openers[] = {"(", "(?:", "(?:", "(?>", "(?=", "(?!"};
static const char *const perl_repeat_kinds[] = {"", "", "", "?", "+"};
static const char *const edges[] = {"^", "$", "\\b"};
/* clang-format on */

static void put_repeat(struct maker *maker, bool portable)
{
    put(maker, PICK(maker, repeats));
    put(maker, portable ? "" : PICK(maker, perl_repeat_kinds));
}

static void put_branch(struct maker *maker, bool portable, uint32_t depth)
{
    const uint64_t items =
        depth == 0 ? 2 + random_below(maker->random, 3) : random_below(maker->random, 3);
    for (uint64_t item = 0; item < items; item++) {
        /* The faults of PCRE2's JIT lie in how an expression starts. */
        const bool is_group =
            depth < 2 && random_below(maker->random, item + depth == 0 ? 2 : 6) == 0;
        if (is_group) {
            put(maker, portable ? "(" : PICK(maker, perl_openers));
            for (uint64_t left = 1 + random_below(maker->random, 2); left > 0; left--) {
                put_branch(maker, portable, depth + 1);
                put(maker, "|");
            }
            put_branch(maker, portable, depth + 1);
            put(maker, ")");
        } else if (depth == 0 && random_below(maker->random, 12) == 0) {
            put(maker, PICK(maker, edges));
            continue;
        } else {
            put(maker, PICK(maker, letters));
        }
        if (random_below(maker->random, is_group || depth > 0 ? 5 : 2) == 0)
            put_repeat(maker, portable);
    }
}

void expression_make_branching(struct random *random, bool portable,
                               char expression[EXPRESSION_BYTES])
{
    struct maker maker = {.random = random, .expression = expression};
    expression[0] = '\0';
    put_branch(&maker, portable, 0);
    if (random_below(random, 6) == 0) {
        put(&maker, "|");
        put_branch(&maker, portable, 0);
    }
}
