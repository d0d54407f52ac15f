/* Images, past the checksums. The first byte picks a sound image, and the rest changes it. */
#include "fuzz.h"
#include "mutation.h"
#include "trust/exercise.h"
#include "trust/require.h"
#include "trust/sample.h"

#include <unistd.h>

static const struct {
    uint64_t leaf_bytes;
    uint32_t frame_shift;
} shapes[] = {{0, 0}, {1, 0}, {4, 6}, {32, 7}};

enum {
    SHAPE_COUNT = sizeof shapes / sizeof *shapes
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct parts sound[SHAPE_COUNT];
    if (sound[0].count == 0) {
        scratch_enter();
        sample_write();
        for (size_t index = 0; index < SHAPE_COUNT; index++)
            sound[index] =
                parts_of_folder("source", shapes[index].leaf_bytes, shapes[index].frame_shift);
    }
    gammafs_bytes script = {data, size};
    const struct parts *parts = &sound[take_byte(&script) % SHAPE_COUNT];
    const int descriptor = mutate(parts, "", script);
    const struct verdict verdict = exercise(descriptor);
    require(script.length >= MUTATION_BYTES || !failed(&verdict.verification), "%s",
            verdict.verification.message);
    close(descriptor);
    return 0;
}
