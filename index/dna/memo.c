/* A hash table that only grows, and so needs no lock. A hash proposes, and the bytes confirm. */
#include "dna/memo.h"

#include "support/memory.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <xxhash.h>

enum {
    /* Some 80,000 variants of a gene of 1,500 bases, and a bucket for nearly each. */
    MOST_BYTES = 128 << 20,
    BUCKETS = 1 << 16
};

struct memo_entry {
    struct memo_entry *next;
    struct memo_key key;
    size_t answer_length;
    uint8_t bytes[]; /* the answer, and then the key's text */
};

struct memo {
    _Atomic uint64_t bytes;
    _Atomic(struct memo_entry *) buckets[BUCKETS];
};

struct memo *memo_new(gammafs_error *error)
{
    return allocate_zeroed(1, sizeof(struct memo), error);
}

void memo_free(struct memo *memo)
{
    for (size_t bucket = 0; memo != NULL && memo->bytes > 0 && bucket < BUCKETS; bucket++) {
        for (struct memo_entry *entry = memo->buckets[bucket], *next = NULL; entry != NULL;
             entry = next) {
            next = entry->next;
            free(entry);
        }
    }
    free(memo);
}

struct memo_key memo_key(const void *pattern, uint32_t question, gammafs_bytes text)
{
    return (struct memo_key){
        pattern, question, text,
        XXH3_64bits_withSeed(text.bytes, text.length, (uintptr_t)pattern + question)};
}

bool memo_find(const struct memo *memo, const struct memo_key *key, gammafs_bytes *answer)
{
    for (const struct memo_entry *entry = memo->buckets[key->hash % BUCKETS]; entry != NULL;
         entry = entry->next) {
        const struct memo_key *kept = &entry->key;
        if (kept->hash == key->hash && kept->pattern == key->pattern &&
            kept->question == key->question && kept->text.length == key->text.length &&
            memcmp(kept->text.bytes, key->text.bytes, key->text.length) == 0) {
            *answer = (gammafs_bytes){entry->bytes, entry->answer_length};
            return true;
        }
    }
    return false;
}

bool memo_keep(struct memo *memo, const struct memo_key *key, const void *answer, size_t length,
               gammafs_error *error)
{
    const size_t size = sizeof(struct memo_entry) + length + key->text.length;
    if (atomic_fetch_add(&memo->bytes, size) + size > MOST_BYTES)
        return true;
    struct memo_entry *entry = allocate(size, 1, error);
    if (entry == NULL)
        return false;
    *entry = (struct memo_entry){.key = *key, .answer_length = length};
    if (length > 0)
        memcpy(entry->bytes, answer, length);
    entry->key.text.bytes = memcpy(entry->bytes + length, key->text.bytes, key->text.length);
    while (!atomic_compare_exchange_weak(&memo->buckets[key->hash % BUCKETS], &entry->next, entry))
        continue;
    return true;
}
