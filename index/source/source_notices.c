/* Compares the options of a source with what reading it has met. */
#include "source/source_notices.h"

#include "catalog/rules.h"
#include "collection/nodes.h"

#include <sys/stat.h>

void source_notice_idle_options(const struct import_request *request)
{
    const gammafs_source *source = request->source;
    const struct import_summary *summary = request->summary;
    const bool has_met_compressed =
        summary->has_decompressed || request->collection->kept_compressed > 0;
    const struct {
        bool is_idle;
        const char *option;
        const char *reason;
    } options[] = {
        {source->name_encoding != NULL && !summary->has_decoded_name, "--name-encoding",
         "it changes no name in a zip that was opened"},
        {source->ignore_zeros && !summary->has_read_tar, "--ignore-zeros", "no tar was opened"},
        {source->dereference && !summary->has_read_directory, "--dereference",
         "it follows symlinks only in a source that is a directory"},
        {source->skip_unreadable && !summary->has_read_directory && !source->unpack &&
             source->more_path_count == 0,
         "--skip-unreadable", "an archive, a file or a repository is read whole or not at all"},
        {source->decompress && !source->unpack && !has_met_compressed, "--decompress",
         "no compressed file was found"},
        {source->unpack && !summary->has_unpacked && !has_met_compressed, "--unpack",
         "no archive or compressed file was found inside the source"}};
    for (size_t index = 0; index < sizeof options / sizeof *options; index++)
        if (options[index].is_idle)
            job_notice(request->job, "%s has no effect: %s", options[index].option,
                       options[index].reason);
}

static bool has_child(struct collection *collection, collection_node folder, const char *name)
{
    return collection_find(collection, folder, catalog_bytes_of(name)) != COLLECTION_NO_NODE;
}

/* git knows a repository by these three (is_git_directory() in its setup.c). */
static bool is_repository(struct collection *collection, collection_node node)
{
    return S_ISDIR(collection_inode_of(collection, node)->attributes.mode) &&
           has_child(collection, node, "HEAD") && has_child(collection, node, "objects") &&
           has_child(collection, node, "refs");
}

/* The .git of a work tree is passed over, since the files beside it can be searched. */
static bool holds_bare_repository(struct collection *collection, collection_node folder)
{
    for (uint32_t child = collection_inode_of(collection, folder)->first_child; child != 0;
         child = collection->nodes[child].next_sibling)
        if (is_repository(collection, child) &&
            catalog_compare_bytes(collection_name(collection, child), catalog_bytes_of(".git")) !=
                0)
            return true;
    return false;
}

void source_notice_repository(const struct import_request *request)
{
    const bool is_one = is_repository(request->collection, request->root);
    if (is_one || holds_bare_repository(request->collection, request->root))
        import_advise(request,
                      "%s %s a git repository, whose compressed objects cannot be searched; "
                      "--git REPO --tags or --commits packs its revisions",
                      request->source->path, is_one ? "is" : "holds");
}
