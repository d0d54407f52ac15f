/*
 * Writes successive versions of a text of random lines, up to a length. Every 8 KiB or so of a
 * version has a byte changed, so no two versions, and no two outputs that skip differently, agree.
 */
#include "helper.h"

enum {
    VERSION_BYTES = 8 << 20,
    LINE_BYTES = 64,
    EDITS = VERSION_BYTES / 8192
};

static uint8_t text[VERSION_BYTES];

static void set_letter(struct dice *dice, size_t position)
{
    const bool ends_line = position % LINE_BYTES == LINE_BYTES - 1;
    text[position] = ends_line ? '\n' : (uint8_t)('a' + dice_below(dice, 26));
}

int main(int count, char **arguments)
{
    if (count != 4)
        errx(EXIT_HELPER, "usage: make_versions SEED VERSIONS_TO_SKIP BYTES");
    struct dice dice = {.seed = number_argument(arguments[1])};
    const uint64_t skipped = number_argument(arguments[2]);
    uint64_t left = number_argument(arguments[3]);
    for (size_t position = 0; position < sizeof text; position++)
        set_letter(&dice, position);
    for (uint64_t version = 0; left > 0; version++) {
        for (int edit = 0; edit < EDITS; edit++)
            set_letter(&dice, dice_below(&dice, sizeof text));
        const size_t length = version < skipped ? 0 : left < sizeof text ? left : sizeof text;
        write_all(stdout, text, length);
        left -= length;
    }
    finish(stdout);
    return 0;
}
