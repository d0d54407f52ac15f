/*
 * Attractor files, against the oracle: a file is accepted exactly when it gives the text, and its
 * positions are then an attractor. The first byte picks the format, the second a byte of the text
 * to change, and the rest is the file.
 */
#include "attractor/oracle.h"
#include "fuzz.h"
#include "trust/require.h"

static const struct small_text fallback = {"abaababaabaab", 13};

static void check_positions(gammafs_bytes file)
{
    struct small_text listed = {.length = fallback.length};
    const bool valid = expand_positions(file, &listed);
    struct attractor attractor = {0};
    gammafs_error error;
    const struct text text = {.bytes = fallback.bytes, .length = fallback.length};
    require(produce_from_file("positions", file, text, &attractor, &error) == valid, "%s",
            error.message);
    require(is_well_formed(&attractor, text.length), "wrong intervals");
    for (size_t index = 0; index < attractor.count; index++) {
        const struct interval interval = attractor.intervals[index];
        for (uint64_t position = interval.start; position < interval.end; position++)
            listed.bytes[position] ^= 1;
    }
    require(!valid || memchr(listed.bytes, 1, listed.length) == NULL, "other positions");
    attractor_free(&attractor);
}

static void check_scheme(bool is_macro, uint8_t changed, gammafs_bytes file)
{
    struct small_text small;
    bool valid = is_macro ? expand_macro(file, &small) : expand_collage(file, &small);
    if (!valid) {
        small = fallback;
    } else if (changed >= 128 && small.length > 0) {
        small.bytes[changed % small.length] ^= 3;
        valid = false;
    }
    const struct text text = {.bytes = small.bytes, .length = small.length};
    struct attractor attractor = {0};
    gammafs_error error;
    const char *kind = is_macro ? "macro" : "collage";
    require(produce_from_file(kind, file, text, &attractor, &error) == valid, "%s", error.message);
    if (valid)
        require(is_well_formed(&attractor, text.length) && is_attractor(text, &attractor),
                "no attractor");
    else
        require(error.status == GAMMAFS_ERROR_INPUT && strstr(error.message, ": line ") != NULL,
                "%s", error.message);
    attractor_free(&attractor);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    gammafs_bytes input = {data, size};
    const uint8_t format = take_byte(&input);
    const uint8_t changed = take_byte(&input);
    if (format == 'p')
        check_positions(input);
    else
        check_scheme(format == 'm', changed, input);
    return 0;
}
