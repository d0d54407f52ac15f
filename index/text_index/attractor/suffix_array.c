/* Sorts the suffixes of the text with libdivsufsort, in 32 or 64 bits. */
#include "text_index/attractor/suffix_array.h"

#include "support/library.h"
#include "support/memory.h"
#include "text_index/attractor/divsufsort_sonames.h"

#include <divsufsort.h>
#include <divsufsort64.h>

static bool sort_narrow(struct text text, saidx_t *suffixes, gammafs_error *error)
{
    struct {
        LIBRARY_POINTER(divsufsort)
    } library;
    return library_load(SONAME_DIVSUFSORT, LIBRARY_NAME(divsufsort), &library, NULL, error) &&
           (library.divsufsort(text.bytes, suffixes, (saidx_t)text.length) == 0 ||
            fail_memory(error));
}

static bool sort_wide(struct text text, saidx64_t *suffixes, gammafs_error *error)
{
    struct {
        LIBRARY_POINTER(divsufsort64)
    } library;
    return library_load(SONAME_DIVSUFSORT64, LIBRARY_NAME(divsufsort64), &library, NULL, error) &&
           (library.divsufsort64(text.bytes, suffixes, (saidx64_t)text.length) == 0 ||
            fail_memory(error));
}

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
    return suffixes->width == sizeof(saidx_t) ? sort_narrow(text, suffixes->values, error)
                                              : sort_wide(text, suffixes->values, error);
}
