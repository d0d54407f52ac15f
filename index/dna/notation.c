/* Turns a primer as papers and suppliers print it into plain IUPAC letters. */
#include "dna/primer.h"
#include "support/bits.h"

#include <strings.h>

/* In each list, the signs in UTF-8 come before their single bytes in the code page of Windows. */
static const char *const spaces[] = {" ",      "\t",     "\r",     "\n",   "\u00A0",
                                     "\u2009", "\u202F", "\u200B", "\xA0", NULL};
static const char *const primes[] = {"'",      "`",      "\u2032", "\u2019", "\u2018",
                                     "\u00B4", "\u02B9", "\x92",   "\xB4",   NULL};
static const char *const dashes[] = {"-",      "\u2010", "\u2011", "\u2013", "\u2014",
                                     "\u2212", "\x96",   "\x97",   NULL};
/* The common dyes and quenchers of probes: a list, since some are spelt in IUPAC letters. */
static const char *const labels[] = {"6-FAM", "6FAM", "FAM",    "HEX",   "VIC",   "JOE",   "ROX",
                                     "TET",   "Cy3",  "Cy5",    "TAMRA", "BHQ-1", "BHQ-2", "BHQ1",
                                     "BHQ2",  "BHQ3", "BHQ",    "BBQ",   "MGB",   "NFQ",   "MGBNFQ",
                                     "ZEN",   "QSY",  "IABkFQ", NULL};

/* The length of the first of `words` that starts the text, or with `at_end` ends it; else 0. */
static size_t word_at(gammafs_bytes text, const char *const *words, bool at_end)
{
    for (; *words != NULL; words++) {
        const size_t length = strlen(*words);
        if (length <= text.length &&
            strncasecmp((const char *)text.bytes + (at_end ? text.length - length : 0), *words,
                        length) == 0)
            return length;
    }
    return 0;
}

/* Takes one of `words` off the start or the end, if it is there. */
static bool strip(gammafs_bytes *text, const char *const *words, bool at_end)
{
    const size_t length = word_at(*text, words, at_end);
    text->bytes += at_end ? 0 : length;
    text->length -= length;
    return length > 0;
}

/* Takes off "5'-" or "-3'", for the digit given. The prime or the dash may be missing. */
static bool strip_mark(gammafs_bytes *text, const char *digit, bool at_end)
{
    const char *const digits[] = {digit, NULL};
    gammafs_bytes rest = *text;
    bool marked = at_end && strip(&rest, primes, true);
    if (!strip(&rest, digits, at_end))
        return false;
    marked |= !at_end && strip(&rest, primes, false);
    marked |= strip(&rest, dashes, at_end);
    if (marked)
        *text = rest;
    return marked;
}

static void strip_labels(gammafs_bytes *text, bool at_end)
{
    for (gammafs_bytes rest = *text; strip(&rest, labels, at_end) && strip(&rest, dashes, at_end);)
        *text = rest;
}

/* Reads "[AG]", "[A/G]" or "(A/G)" at the start of the text. Gives its length, or 0. */
static size_t read_choice(gammafs_bytes text, uint8_t *letter)
{
    const uint8_t closer = text.bytes[0] == '[' ? ']' : ')';
    uint8_t code = 0;
    bool has_slash = false;
    size_t end = 1;
    for (; end < text.length && (text.bytes[end] == '/' || code_of(text.bytes[end]) != 0); end++) {
        has_slash |= text.bytes[end] == '/';
        code |= code_of(text.bytes[end]);
    }
    /* Without a slash, parentheses mark a part of the sequence, such as a tail. */
    if (end == text.length || text.bytes[end] != closer || code == 0 ||
        (closer == ')' && !has_slash))
        return 0;
    *letter = (uint8_t)CODE_LETTERS[code];
    return end + 1;
}

/* Reads a modification as IDT writes it, such as "/56-FAM/". Only inosine stands for a letter. */
static size_t read_modification(gammafs_bytes text, uint8_t *letter)
{
    static const char *const inosines[] = {"/ideoxyI/", "/5deoxyI/", "/3deoxyI/", NULL};
    static const char *const others[] = {"/5", "/3", "/ZEN/", "/TAO/", NULL};
    const uint8_t *slash = memchr(text.bytes + 1, '/', minimum(text.length - 1, 16));
    const bool is_inosine = word_at(text, inosines, false) > 0;
    if (slash == NULL || (!is_inosine && word_at(text, others, false) == 0))
        return 0;
    *letter = is_inosine ? 'N' : 0;
    return (size_t)(slash - text.bytes) + 1;
}

/* Writes the letters of `text` at `out`, which may be at or before its start. Gives their count. */
static size_t spell(gammafs_bytes text, uint8_t *out)
{
    size_t length = 0;
    while (text.length > 0) {
        const uint8_t byte = text.bytes[0];
        uint8_t letter = fold_byte(byte) == 'i' ? 'N' : byte;
        size_t used = 0;
        if (byte == '[' || byte == '(')
            used = read_choice(text, &letter);
        else if (byte == '/')
            used = read_modification(text, &letter);
        if (used == 0 || letter != 0)
            out[length++] = letter;
        used = maximum(used, 1);
        text = (gammafs_bytes){text.bytes + used, text.length - used};
    }
    return length;
}

void gammafs_normalise_primer(uint8_t *bytes, size_t *length)
{
    size_t kept = 0;
    for (gammafs_bytes rest = {bytes, *length}; rest.length > 0;) {
        if ((uint8_t)(fold_byte(rest.bytes[0]) - 'a') < 26 || !strip(&rest, spaces, false)) {
            bytes[kept++] = *rest.bytes++;
            rest.length--;
        }
    }
    gammafs_bytes text = {bytes, kept};
    const bool backwards = strip_mark(&text, "3", false);
    if (!backwards)
        strip_mark(&text, "5", false);
    strip_mark(&text, backwards ? "5" : "3", true);
    strip_labels(&text, false);
    strip_labels(&text, true);
    *length = spell(text, bytes);
    for (size_t offset = 0; backwards && offset < *length / 2; offset++) {
        const uint8_t letter = bytes[offset];
        bytes[offset] = bytes[*length - 1 - offset];
        bytes[*length - 1 - offset] = letter;
    }
}
