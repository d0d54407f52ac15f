/*
 * Any bytes as a tar or zip file, past the checksums of tar's headers. The first byte picks the
 * options. The bytes give a sound image, or a message.
 */
#include "fuzz.h"
#include "trust/require.h"
#include "trust/sample.h"

#include <unistd.h>

enum {
    BLOCK_BYTES = 512,
    CHECKSUM_OFFSET = 148,
    CHECKSUM_BYTES = 8,
    /* A few bytes may rightly stand for a vast file. */
    MOST_POLLS = 2000
};

/* A block counts as a header if its checksum ends as tar ends it. */
static void reseal_headers(uint8_t *bytes, size_t length)
{
    for (; length >= BLOCK_BYTES; bytes += BLOCK_BYTES, length -= BLOCK_BYTES) {
        char *checksum = (char *)bytes + CHECKSUM_OFFSET;
        if (memcmp(checksum + CHECKSUM_BYTES - 2, "\0 ", 2) != 0)
            continue;
        memset(checksum, ' ', CHECKSUM_BYTES);
        unsigned sum = 0;
        for (size_t index = 0; index < BLOCK_BYTES; index++)
            sum += bytes[index];
        (void)snprintf(checksum, CHECKSUM_BYTES - 1, "%06o", sum % 01000000);
    }
}

static bool too_long(void *context)
{
    return ++*(uint64_t *)context > MOST_POLLS;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const encodings[] = {NULL, "SHIFT_JIS", "CP1251", "UTF-8"};
    static const char *const excludes[] = {"top/skip*"};
    static bool has_scratch = false;
    if (!has_scratch)
        scratch_enter();
    has_scratch = true;
    gammafs_bytes input = {data, size};
    const uint8_t choice = take_byte(&input);
    uint8_t *bytes = exact_copy(input);
    reseal_headers(bytes, input.length);
    scratch_write("archive", bytes, input.length);
    free(bytes);
    const gammafs_source source = {.path = "archive",
                                   .name_encoding = encodings[choice % 4],
                                   .flags = (choice & 4) != 0 ? GAMMAFS_SOURCE_STRIP_TOP : 0,
                                   .ignore_zeros = (choice & 8) != 0,
                                   .unpack = (choice & 16) != 0,
                                   .excludes = excludes,
                                   .exclude_count = (choice & 32) != 0};
    uint64_t polls = 0;
    const gammafs_observer observer = {.cancelled = too_long, .context = &polls};
    const gammafs_pack_options options = {
        .threads = 1, .level = GAMMAFS_LEVEL_FAST, .observer = observer};
    gammafs_error error;
    int descriptor = -1;
    if (gammafs_pack_temporary(&source, &options, &descriptor, NULL, &error) != GAMMAFS_OK) {
        require(error.message[0] != '\0' && error.status != GAMMAFS_ERROR_DAMAGED, "%s",
                error.message);
        return 0;
    }
    gammafs_image *image = open_sound(descriptor);
    require(gammafs_verify(image, &(gammafs_verify_options){.observer = observer}, &error) ==
                    GAMMAFS_OK ||
                error.status == GAMMAFS_ERROR_CANCELLED,
            "%s", error.message);
    gammafs_close(image);
    close(descriptor);
    return 0;
}
