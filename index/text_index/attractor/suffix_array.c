/* Sorts the suffixes of the text with libdivsufsort, in 32 or 64 bits. */
#include "text_index/attractor/suffix_array.h"

#include "support/memory.h"

#include <divsufsort.h>
#include <divsufsort64.h>

bool suffix_array_build(const struct attractor_request *request, struct position_array *suffixes,
                        gammafs_error *error)
{
    const struct text text = request->text;
    suffixes->values = allocate(text.length, suffixes->width, error);
    if (suffixes->values == NULL || !job_continues(request->job, error))
        return false;
    if (text.length == 0)
        return true;
    job_progress(request->job, "sorting suffixes", 0, 0);
    const int32_t result = suffixes->width == sizeof(saidx_t)
                               ? divsufsort(text.bytes, suffixes->values, (saidx_t)text.length)
                               : divsufsort64(text.bytes, suffixes->values, (saidx64_t)text.length);
    return result == 0 || fail_memory(error);
}
