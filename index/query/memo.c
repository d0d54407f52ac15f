#include "query/memo.h"

#include <stdlib.h>
#include <string.h>

bool memo_start(struct memo *memo, gammafs_error *error)
{
    memo->known = allocate_zeroed(memo->count, sizeof *memo->known, error);
    return memo->known != NULL;
}

void memo_free(struct memo *memo)
{
    for (uint64_t index = 0; memo->bytes > 0; index++) {
        if (memo->known[index].result != NULL)
            memo_forget(memo, &memo->known[index]);
    }
    free(memo->known);
}

gammafs_entry memo_last_holder(const struct memo *memo, uint64_t content, gammafs_error *error)
{
    uint64_t first = 0;
    uint64_t end = 0;
    if (!content_holders(memo->contents, content, &first, &end, error) || end - first < 2)
        return GAMMAFS_ROOT;
    return content_holder(memo->contents, end - 1, error);
}

bool memo_has_room(const struct memo *memo, size_t draft_length)
{
    return memo->bytes + sizeof(struct result) + draft_length <= memo->most_bytes;
}

bool memo_keep(struct memo *memo, struct knowledge *known, gammafs_entry last_holder,
               gammafs_bytes draft, uint64_t hits, gammafs_error *error)
{
    if (!memo_has_room(memo, draft.length))
        return true;
    known->result = allocate(1, sizeof(struct result) + draft.length, error);
    if (known->result == NULL)
        return false;
    *known->result = (struct result){hits, last_holder, draft.length};
    if (draft.length > 0)
        memcpy(known->result->bytes, draft.bytes, draft.length);
    memo->bytes += sizeof(struct result) + draft.length;
    return true;
}

void memo_forget(struct memo *memo, struct knowledge *known)
{
    memo->bytes -= sizeof(struct result) + known->result->length;
    free(known->result);
    known->result = NULL;
}
