/* Packs a source into a new image. */
#include "pack/packing.h"
#include "source/import.h"

static bool pack_source(struct packing *packing, const gammafs_source *source,
                        enum output_kind kind, const char *path, gammafs_pack_result *result,
                        gammafs_error *error)
{
    if (!source_check(source, error) ||
        !output_prepare(&packing->output, kind, path, &packing->job, error))
        return false;
    const char *destination = packing->options.destination;
    if (!source_check_is_not(source, kind == OUTPUT_NAMELESS ? destination : path, error) ||
        !packing_collect(packing, error))
        return false;
    const struct import_request request = {
        .source = source,
        .collection = packing->collection,
        .root = COLLECTION_ROOT,
        .image_path = kind == OUTPUT_NAMELESS ? destination : packing->output.path,
        .job = &packing->job};
    return import_source(&request, error) && packing_finish(packing, result, error);
}

gammafs_status gammafs_pack(const gammafs_source *source, const char *image_path,
                            const gammafs_pack_options *options, gammafs_pack_result *result,
                            gammafs_error *error)
{
    struct packing packing;
    if (packing_begin(&packing, options, error))
        pack_source(&packing, source, packing.options.force ? OUTPUT_FORCED : OUTPUT_NEW,
                    packing.options.text_path != NULL ? packing.options.text_path : image_path,
                    result, error);
    packing_end(&packing);
    return error->status;
}

gammafs_status gammafs_pack_temporary(const gammafs_source *source,
                                      const gammafs_pack_options *options, int *descriptor,
                                      gammafs_pack_result *result, gammafs_error *error)
{
    struct packing packing;
    *descriptor = -1;
    if (packing_begin(&packing, options, error) && packing_wants_image(&packing, error) &&
        pack_source(&packing, source, OUTPUT_NAMELESS, NULL, result, error)) {
        *descriptor = packing.output.descriptor;
        packing.output.descriptor = -1;
    }
    packing_end(&packing);
    return error->status;
}
