/* Hints after a source has been read: files that no search can see into, and a hidden .search. */
#include "pack/advice.h"

#include "catalog/rules.h"
#include "format/catalog.h"
#include "source/common/names.h"
#include "support/compression.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

struct tally {
    uint64_t files;
    uint64_t bytes;
};

/* The regular files that the source has brought, by what their names say. */
struct census {
    struct tally all;
    struct tally archives;
    struct tally compressed; /* and no archives */
    bool hides_search;
};

static void add_tally(struct tally *tally, struct tally more)
{
    tally->files += more.files;
    tally->bytes += more.bytes;
}

/* What the entries of one name add up to. */
struct namesakes {
    bool exist;
    struct tally files;
};

static void count_entries(const struct collection *collection, struct namesakes *namesakes,
                          bool is_file, uint64_t content, uint64_t count)
{
    namesakes->exist = true;
    if (is_file)
        add_tally(&namesakes->files,
                  (struct tally){count, count * collection_content_size(collection, content)});
}

/* `names` goes by rank, and `uses` by piece. Both are zeroed. */
static void count_new_entries(const struct packing *packing, const struct numbering *numbering,
                              struct namesakes *names, uint64_t *uses)
{
    const struct collection *collection = numbering->collection;
    for (uint64_t row = 1; row < numbering->count; row++) {
        if (numbering->entries[row].node < packing->first_new_node)
            continue;
        const struct attributes *attributes = numbering_attributes(numbering, row);
        count_entries(collection, &names[numbering->entries[row].name], S_ISREG(attributes->mode),
                      attributes->content, 1);
        if (attributes->tree != 0)
            uses[attributes->tree - 1]++;
    }
    shared_trees_spread_uses(&collection->trees, uses);
    for (uint64_t piece = 0; piece < shared_trees_count(&collection->trees); piece++) {
        const struct tree_slots slots = shared_trees_slots(&collection->trees, piece);
        for (size_t index = 0; uses[piece] > 0 && index < slots.count; index++) {
            const struct tree_slot slot = slots.items[index];
            count_entries(collection, &names[numbering->name_ranks[slot.name]],
                          slot.kind <= SLOT_EXECUTABLE, slot_content(slot.kind, slot.target),
                          uses[piece]);
        }
    }
}

static bool take_census(const struct packing *packing, const struct numbering *numbering,
                        struct census *census, gammafs_error *error)
{
    const struct collection *collection = numbering->collection;
    struct namesakes *names = allocate_zeroed(numbering->names.count, sizeof *names, error);
    uint64_t *uses = allocate_zeroed(shared_trees_count(&collection->trees), sizeof *uses, error);
    const bool taken = names != NULL && uses != NULL;
    if (taken)
        count_new_entries(packing, numbering, names, uses);
    for (size_t rank = 0; taken && rank < numbering->names.count; rank++) {
        if (!names[rank].exist)
            continue;
        const gammafs_bytes name = interner_get(&collection->names, numbering->names.values[rank]);
        census->hides_search |= catalog_compare_bytes(name, catalog_bytes_of(".search")) == 0;
        add_tally(&census->all, names[rank].files);
        if (source_name_is_archive(name))
            add_tally(&census->archives, names[rank].files);
        else if (compression_plain_name(name).length != name.length)
            add_tally(&census->compressed, names[rank].files);
    }
    free(names);
    free(uses);
    return taken;
}

bool advice_give(const struct packing *packing, const struct numbering *numbering,
                 gammafs_error *error)
{
    struct census census = {0};
    if (!take_census(packing, numbering, &census, error))
        return false;
    /* Files that --decompress has had to keep have their own notices, and it is no cure for them.
     */
    if (packing->collection->kept_compressed > 0)
        census.compressed = (struct tally){0};
    const bool is_opaque = census.archives.bytes + census.compressed.bytes > census.all.bytes / 2 ||
                           census.archives.files + census.compressed.files > census.all.files / 2;
    const bool has_unpacked = packing->collection->has_unpacked;
    if (is_opaque && has_unpacked)
        job_notice(&packing->job,
                   "the unpacked archives hold archives and compressed files (%" PRIu64
                   " of %" PRIu64 " files), which stay as they are: --unpack goes one level deep",
                   census.archives.files + census.compressed.files, census.all.files);
    if (is_opaque && !has_unpacked && census.archives.files > 0)
        job_notice(&packing->job,
                   "the source holds archives (%" PRIu64 " of %" PRIu64 " files), which hide the "
                   "files in them; --unpack stores each as a folder",
                   census.archives.files, census.all.files);
    if (is_opaque && !has_unpacked && census.compressed.files > 0)
        job_notice(&packing->job,
                   "most of the source is compressed (%" PRIu64 " of %" PRIu64 " files), which "
                   "hides its repeats and its text; --decompress stores such files unpacked",
                   census.compressed.files, census.all.files);
    /* A mount says this itself. */
    if (census.hides_search && packing->output.kind != OUTPUT_NAMELESS)
        job_notice(&packing->job, "the source has an entry named .search, which hides the search "
                                  "directory there; mount with -o search_dir=NAME to use another");
    return true;
}
