/* container_verify(): checks the file as blocks, and then each live chunk as a reader meets it. */
#include "container/commit/scrub.h"
#include "container/tables.h"

#include <errno.h>
#include <inttypes.h>

static bool verify_file(const struct container *container, const struct job *job,
                        struct container_damage *damage, gammafs_error *error)
{
    if (container_file(container)->state.has_commit) {
        struct scrub_report report;
        const bool checked = scrub_check(container_file(container)->file, job, &report, error);
        damage->places = report.mendable_places + report.lost_places;
        return checked;
    }
    struct stat status;
    if (fstat(container_file(container)->file.descriptor, &status) != 0)
        return fail_system(error, errno, "%s: cannot read", container_name(container));
    if ((uint64_t)status.st_size != container_tables(container)->image_bytes) {
        job_notice(job, "%s: damaged image: the file has %jd bytes, and should have %" PRIu64,
                   container_name(container), (intmax_t)status.st_size,
                   container_tables(container)->image_bytes);
        damage->lost_chunks++;
    }
    return true;
}

/* A chunk that is already loaded may have changed in the file since, so each is read again. */
static bool verify_chunk(struct container *container, const struct section *section, uint64_t index,
                         struct buffer *bytes, gammafs_error *error)
{
    if (!container_read_chunk(container, section, index, bytes, error))
        return false;
    const struct extent *extent = find_extent(container_tables(container), section, &index);
    return section->kind == SECTION_CHUNKS ||
           container_load_chunk(&section->column,
                                (extent->first_value >> section->column.chunk_shift) + index,
                                error);
}

bool container_verify(struct container *container, const struct job *job,
                      struct container_damage *damage, gammafs_error *error)
{
    const struct image_tables *tables = container_tables(container);
    *damage = (struct container_damage){0};
    uint64_t done = 0;
    uint64_t total = 0;
    for (uint32_t index = 0; index < tables->section_count; index++)
        total += tables->sections[index].chunk_count;
    struct buffer bytes = {0};
    bool checked = verify_file(container, job, damage, error);
    for (uint32_t index = 0; checked && index < tables->section_count; index++) {
        const struct section *section = &tables->sections[index];
        for (uint64_t chunk = 0; checked && chunk < section->chunk_count; chunk++) {
            job_progress(job, "checking chunks", done++, total);
            gammafs_error found;
            error_clear(&found);
            checked = job_continues(job, error);
            if (!checked || verify_chunk(container, section, chunk, &bytes, &found))
                continue;
            checked = error_is_damage(&found) || fail_with(error, &found);
            if (checked)
                job_notice(job, "%s", found.message);
            damage->lost_chunks++;
        }
    }
    buffer_free(&bytes);
    return checked;
}
