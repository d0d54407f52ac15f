/* Hints after a source has been read: files that no search can see into, and a hidden .search. */
#include "pack/advice.h"

#include "catalog/rules.h"
#include "source/decompress.h"
#include "source/source_name.h"

#include <inttypes.h>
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

static void count_file(struct tally *tally, uint64_t size)
{
    tally->files++;
    tally->bytes += size;
}

static struct census take_census(const struct packing *packing, const struct numbering *numbering)
{
    struct census census = {0};
    for (gammafs_entry entry = 1; entry < numbering->count; entry++) {
        const collection_node node = numbering->entries[entry].node;
        if (node < packing->first_new_node)
            continue;
        const gammafs_bytes name = collection_name(numbering->collection, node);
        const struct attributes *attributes = numbering_attributes(numbering, entry);
        census.hides_search |= catalog_compare_bytes(name, catalog_bytes_of(".search")) == 0;
        if (!S_ISREG(attributes->mode))
            continue;
        const uint64_t size = collection_content_size(numbering->collection, attributes->content);
        count_file(&census.all, size);
        if (source_name_is_archive(name))
            count_file(&census.archives, size);
        else if (decompress_name(name).length != name.length)
            count_file(&census.compressed, size);
    }
    return census;
}

void advice_give(const struct packing *packing, const struct numbering *numbering)
{
    const struct census census = take_census(packing, numbering);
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
}
