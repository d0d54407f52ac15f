/* Hints after a source has been read: files that no search can see into, and a hidden .search. */
#include "pack/advice.h"

#include "catalog/rules.h"
#include "format/catalog.h"
#include "source/common/names.h"
#include "support/compression.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>

struct file_total {
    uint64_t files;
    uint64_t bytes;
};

/* The regular files that the source has brought, by what their names say. */
struct new_file_totals {
    struct file_total all;
    struct file_total archives;
    struct file_total compressed; /* those that are no archives */
    bool hides_search;
};

static void add_total(struct file_total *total, struct file_total more)
{
    total->files += more.files;
    total->bytes += more.bytes;
}

/* The total of all entries that have one name. */
struct namesakes {
    bool exist;
    struct file_total files;
};

static void count_entries(const struct collection *collection, struct namesakes *namesakes,
                          bool is_file, uint64_t content, uint64_t count)
{
    namesakes->exist = true;
    if (is_file)
        add_total(&namesakes->files,
                  (struct file_total){count, count * collection_content_size(collection, content)});
}

/* `names` is indexed by a name's rank, and `uses` by piece. Both start zeroed. */
static void count_new_entries(const struct packing *packing, const struct numbering *numbering,
                              struct namesakes *names, uint64_t *uses)
{
    const struct collection *collection = numbering->collection;
    for (uint64_t row = 1; row < numbering->annex_row; row++) {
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

static bool total_new_files(const struct packing *packing, const struct numbering *numbering,
                            struct new_file_totals *totals, gammafs_error *error)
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
        totals->hides_search |= catalog_compare_bytes(name, bytes_of(".search")) == 0;
        add_total(&totals->all, names[rank].files);
        if (source_name_is_archive(name))
            add_total(&totals->archives, names[rank].files);
        else if (compression_plain_name(name).length != name.length)
            add_total(&totals->compressed, names[rank].files);
    }
    free(names);
    free(uses);
    return taken;
}

bool advice_give(const struct packing *packing, const struct numbering *numbering,
                 gammafs_error *error)
{
    struct new_file_totals totals = {0};
    if (!total_new_files(packing, numbering, &totals, error))
        return false;
    /* --decompress is no cure for the files that it had to keep, which have their own notices. */
    if (packing->collection->kept_compressed > 0)
        totals.compressed = (struct file_total){0};
    const bool is_opaque = totals.archives.bytes + totals.compressed.bytes > totals.all.bytes / 2 ||
                           totals.archives.files + totals.compressed.files > totals.all.files / 2;
    const bool has_unpacked = packing->collection->has_unpacked;
    if (is_opaque && has_unpacked)
        job_advise(&packing->job,
                   "the unpacked archives hold archives and compressed files (%" PRIu64
                   " of %" PRIu64 " files), which stay as they are: --unpack goes one level deep",
                   totals.archives.files + totals.compressed.files, totals.all.files);
    if (is_opaque && !has_unpacked && totals.archives.files > 0)
        job_advise(&packing->job,
                   "the source holds archives (%" PRIu64 " of %" PRIu64 " files), which hide the "
                   "files in them; --unpack stores each as a folder",
                   totals.archives.files, totals.all.files);
    if (is_opaque && !has_unpacked && totals.compressed.files > 0)
        job_advise(&packing->job,
                   "most of the source is compressed (%" PRIu64 " of %" PRIu64 " files), which "
                   "hides its repeats and its text; --decompress stores such files unpacked",
                   totals.compressed.files, totals.all.files);
    /* A nameless image is for a mount, which gives this notice itself. */
    if (totals.hides_search && packing->output.kind != OUTPUT_NAMELESS)
        job_advise(&packing->job, "the source has an entry named .search, which hides the search "
                                  "directory there; mount with -o search_dir=NAME to use another");
    return true;
}
