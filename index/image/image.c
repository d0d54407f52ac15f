/* The public functions on an image as a whole. Opening reads only a few numbers of each part. */
#include "image/image.h"

#include "fasta/fasta.h"
#include "text_index/text_index.h"
#include "utf16/utf16.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

/* Holds every frame of most collections, and is small beside the memory of a machine. */
#define DEFAULT_CACHE_BYTES (UINT64_C(256) << 20)

const char *gammafs_version(void)
{
    return GAMMAFS_VERSION;
}

static bool open_parts(gammafs_image *image, int descriptor, const char *name,
                       const gammafs_open_options *options, gammafs_error *error)
{
    image->threads = job_thread_count(options->threads);
    image->kernels = kernels_select(options->kernels, error);
    if (image->kernels == NULL)
        return false;
    image->container = container_open(descriptor, name, error);
    if (image->container == NULL)
        return false;
    if (options->observer != NULL)
        container_observe(image->container, *options->observer);
    image->cache_bytes = options->cache_bytes != 0 ? options->cache_bytes : DEFAULT_CACHE_BYTES;
    const struct section_group sections = {image->container, ""};
    image->index = text_index_open(image->container, image->kernels, image->cache_bytes,
                                   contents_text_length, error);
    if (image->index == NULL)
        return false;
    image->transform = fasta_open(sections, image->index, error);
    if (image->transform == NULL)
        return false;
    image->recoding = utf16_open(sections, image->index, error);
    if (image->recoding == NULL)
        return false;
    image->contents =
        contents_open(sections, image->index, image->transform, image->recoding, error);
    if (image->contents == NULL)
        return false;
    image->catalog = catalog_open(sections, image->contents, error);
    return image->catalog != NULL;
}

gammafs_status gammafs_open_descriptor(int descriptor, const char *name,
                                       const gammafs_open_options *options, gammafs_image **image,
                                       gammafs_error *error)
{
    error_clear(error);
    const gammafs_open_options defaults = {0};
    *image = allocate_zeroed(1, sizeof **image, error);
    if (*image != NULL &&
        !open_parts(*image, descriptor, name, options != NULL ? options : &defaults, error)) {
        gammafs_close(*image);
        *image = NULL;
    }
    return error->status;
}

gammafs_status gammafs_open(const char *path, const gammafs_open_options *options,
                            gammafs_image **image, gammafs_error *error)
{
    error_clear(error);
    *image = NULL;
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    if (descriptor < 0) {
        fail_system(error, errno, "%s: cannot open", path);
        return error->status;
    }
    gammafs_open_descriptor(descriptor, path, options, image, error);
    close(descriptor);
    return error->status;
}

void gammafs_close(gammafs_image *image)
{
    if (image == NULL)
        return;
    catalog_close(image->catalog);
    free(image->transform);
    free(image->recoding);
    if (image->contents != NULL)
        contents_close(image->contents);
    text_index_close(image->index);
    container_close(image->container);
    free(image);
}

void gammafs_get_info(const gammafs_image *image, gammafs_info *info)
{
    *info = (gammafs_info){
        .format_version = container_version(image->container),
        .fasta_files = image->transform->count,
        .image_bytes = container_image_bytes(image->container),
        .checksum = container_checksum(image->container),
        .parity_percent = container_parity_percent(image->container),
    };
    gamma_tree_describe(image->index->tree, info);
    catalog_describe(image->catalog, info);
}

gammafs_status gammafs_preload(const gammafs_image *image, const gammafs_observer *observer,
                               gammafs_error *error)
{
    error_clear(error);
    const struct job job = {.threads = 1,
                            .observer = observer != NULL ? *observer : (gammafs_observer){0}};
    if (container_preload(image->container, image->cache_bytes / 2, &job, error))
        text_index_preload(image->index, &job, error);
    return error->status;
}

gammafs_status gammafs_opened_whole(const gammafs_image *image, gammafs_error *error)
{
    error_clear(error);
    container_opened_whole(image->container, error);
    return error->status;
}

gammafs_status gammafs_is_outdated(const gammafs_image *image, const char *path, bool *is_outdated,
                                   gammafs_error *error)
{
    error_clear(error);
    *is_outdated = false;
    container_is_outdated(image->container, path, is_outdated, error);
    return error->status;
}

gammafs_status gammafs_read_image(const gammafs_image *image, uint64_t offset, void *buffer,
                                  size_t length, gammafs_error *error)
{
    error_clear(error);
    const uint64_t size = container_image_bytes(image->container);
    if (offset > size || length > size - offset)
        error_set(error, GAMMAFS_ERROR_ARGUMENT, "%s: the range lies outside the image",
                  container_name(image->container));
    else
        container_read_raw(image->container, offset, buffer, length, error);
    return error->status;
}

bool gammafs_get_segment(const gammafs_image *image, uint32_t index, gammafs_segment *segment)
{
    if (index >= image->index->segment_count)
        return false;
    *segment = gamma_tree_describe_segment(image->index->trees[index]);
    segment->image_bytes = container_segment_bytes(image->container, index);
    return true;
}

bool gammafs_get_section(const gammafs_image *image, uint32_t index, const char **name,
                         uint64_t *bytes)
{
    const uint32_t count = container_section_count(image->container);
    const uint64_t trailer_bytes = container_trailer_bytes(image->container);
    const uint64_t spare_bytes = container_spare_bytes(image->container);
    if (index == count + 1 && trailer_bytes > 0) {
        *name = container_parity_percent(image->container) > 0 ? "parity" : "checksums";
        *bytes = trailer_bytes;
        return true;
    }
    if (index == count + 2 && spare_bytes > 0) {
        *name = "replaced";
        *bytes = spare_bytes;
        return true;
    }
    if (index > count)
        return false;
    if (index > 0) {
        const struct section *section = container_section_at(image->container, index - 1);
        *name = section->name;
        *bytes = section->stored_bytes;
        return true;
    }
    *name = "header";
    *bytes = container_image_bytes(image->container) - trailer_bytes - spare_bytes;
    for (uint32_t section = 0; section < count; section++)
        *bytes -= container_section_at(image->container, section)->stored_bytes;
    return true;
}
