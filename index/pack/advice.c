#include "pack/advice.h"

#include "catalog/rules.h"
#include "source/decompress.h"

#include <inttypes.h>
#include <sys/stat.h>

void advice_give(const struct packing *packing, const struct outline *outline)
{
    uint64_t bytes = 0;
    uint64_t compressed_bytes = 0;
    uint64_t files = 0;
    uint64_t compressed_files = 0;
    bool hides_search = false;
    for (gammafs_entry entry = 1; entry < outline->count; entry++) {
        const collection_node node = outline->entries[entry].node;
        if (node < packing->first_new_node)
            continue;
        const gammafs_bytes name = collection_name(outline->collection, node);
        const struct attributes *attributes = outline_attributes(outline, entry);
        hides_search |= catalog_compare_bytes(name, catalog_bytes_of(".search")) == 0;
        if (!S_ISREG(attributes->mode))
            continue;
        const uint64_t size = collection_content_size(outline->collection, attributes->content);
        files++;
        bytes += size;
        if (decompress_name(name).length != name.length) {
            compressed_files++;
            compressed_bytes += size;
        }
    }
    if (compressed_bytes > bytes / 2 || compressed_files > files / 2)
        job_notice(&packing->job,
                   "most of the source is compressed (%" PRIu64 " of %" PRIu64 " files), which "
                   "hides its repeats and its text; --decompress stores such files unpacked",
                   compressed_files, files);
    /* A mount says this itself. */
    if (hides_search && packing->output.kind != OUTPUT_NAMELESS)
        job_notice(&packing->job, "the source has an entry named .search, which hides the search "
                                  "directory there; mount with -o search_dir=NAME to use another");
}
