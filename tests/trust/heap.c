/*
 * Replaces the allocator of the whole process, so that allocations fail inside libc, zstd and PCRE2
 * too. The work goes on to AddressSanitizer where it is present, and otherwise to glibc.
 */
#include "faults.h"

#include <errno.h>
#include <stdatomic.h>
#include <stddef.h>

/* NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */
#ifdef __SANITIZE_ADDRESS__
#define REAL(name) __interceptor_##name
#define COUNTED 0
#else
#define REAL(name) __libc_##name
#define COUNTED 1
#endif

void *REAL(malloc)(size_t size);
void *REAL(calloc)(size_t count, size_t size);
void *REAL(realloc)(void *block, size_t size);
void *REAL(memalign)(size_t alignment, size_t size);
void REAL(free)(void *block);

/* The bounds of our own code, from the linker. */
extern const char __executable_start[];
extern const char etext[];
/* NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming) */

/* The sanitizer allocates before it can check any access. */
#define UNCHECKED __attribute__((no_sanitize("address", "thread", "undefined")))

static _Atomic int64_t blocks;
/* A sanitizer cannot start the process, or a thread, when libc's allocations fail. */
static _Thread_local bool on_main_thread;

__attribute__((constructor)) static void start(void)
{
    on_main_thread = true;
}

int64_t live_heap_blocks(void)
{
    return COUNTED ? blocks : 0;
}

UNCHECKED static bool fails(const char *caller)
{
    const bool ours = caller >= __executable_start && caller < etext;
    if ((!ours && !on_main_thread) ||
        !fault_strikes(ours ? FAULT_ALLOCATION : FAULT_FOREIGN_ALLOCATION))
        return false;
    errno = ENOMEM;
    return true;
}

UNCHECKED static void *counted(void *block)
{
    blocks += block != NULL;
    return block;
}

UNCHECKED void *malloc(size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : counted(REAL(malloc)(size));
}

UNCHECKED void *calloc(size_t count, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : counted(REAL(calloc)(count, size));
}

UNCHECKED void *aligned_alloc(size_t alignment, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : counted(REAL(memalign)(alignment, size));
}

UNCHECKED void *realloc(void *block, size_t size)
{
    if (size > 0 && fails(__builtin_return_address(0)))
        return NULL;
    blocks += (block == NULL) - (block != NULL && size == 0);
    return REAL(realloc)(block, size);
}

UNCHECKED void free(void *block)
{
    blocks -= block != NULL;
    REAL(free)(block);
}
