/*
 * Prints the binary interface that version 1 fixed: its constants, and the layout of its
 * structures. It is compiled with the frozen header and with today's, and the outputs must agree.
 * The `reserved` members are left out, since structures grow into them.
 */
#include <gammafs.h>
#include <stdio.h>

#define CONSTANT(name) printf("%s = %llu\n", #name, (unsigned long long)(name))
#define STRUCTURE(type) \
    printf("%s: %zu bytes, aligned to %zu\n", #type, sizeof(type), _Alignof(type))
#define MEMBER(type, name)                                                                   \
    printf("%s.%s: %zu bytes at %zu\n", #type, #name, sizeof(__typeof__(((type *)0)->name)), \
           offsetof(type, name))

static void print_constants(void)
{
    CONSTANT(GAMMAFS_OK);
    CONSTANT(GAMMAFS_ERROR_ARGUMENT);
    CONSTANT(GAMMAFS_ERROR_PATTERN);
    CONSTANT(GAMMAFS_ERROR_NOT_FOUND);
    CONSTANT(GAMMAFS_ERROR_EXISTS);
    CONSTANT(GAMMAFS_ERROR_SYSTEM);
    CONSTANT(GAMMAFS_ERROR_MEMORY);
    CONSTANT(GAMMAFS_ERROR_NOT_IMAGE);
    CONSTANT(GAMMAFS_ERROR_NEWER_FORMAT);
    CONSTANT(GAMMAFS_ERROR_DAMAGED);
    CONSTANT(GAMMAFS_ERROR_INPUT);
    CONSTANT(GAMMAFS_ERROR_LIMIT);
    CONSTANT(GAMMAFS_ERROR_CANCELLED);
    CONSTANT(GAMMAFS_KERNELS_AUTO);
    CONSTANT(GAMMAFS_KERNELS_PORTABLE);
    CONSTANT(GAMMAFS_KERNELS_AVX2);
    CONSTANT(GAMMAFS_ROOT);
    CONSTANT(GAMMAFS_MAX_NAME);
    CONSTANT(GAMMAFS_MAX_DEPTH);
    CONSTANT(GAMMAFS_MAX_PATTERN);
    CONSTANT(GAMMAFS_MAX_MISMATCHES);
    CONSTANT(GAMMAFS_MODE_NOCASE);
    CONSTANT(GAMMAFS_MODE_REGEX);
    CONSTANT(GAMMAFS_MODE_DNA);
    CONSTANT(GAMMAFS_MODE_WORD);
    CONSTANT(GAMMAFS_FILTER_INCLUDE);
    CONSTANT(GAMMAFS_FILTER_EXCLUDE);
    CONSTANT(GAMMAFS_FILTER_EXCLUDE_DIRECTORY);
    CONSTANT(GAMMAFS_VIEW_HITS);
    CONSTANT(GAMMAFS_VIEW_LINES);
    CONSTANT(GAMMAFS_VIEW_FILES);
    CONSTANT(GAMMAFS_VIEW_COUNT);
    CONSTANT(GAMMAFS_VIEW_SUMMARY);
    CONSTANT(GAMMAFS_VIEW_HISTORY);
    CONSTANT(GAMMAFS_VIEW_JSON);
    CONSTANT(GAMMAFS_VIEW_BED);
    CONSTANT(GAMMAFS_VIEW_QUIET);
    CONSTANT(GAMMAFS_SOURCE_PATH);
    CONSTANT(GAMMAFS_SOURCE_GIT);
}

static void print_common_structures(void)
{
    STRUCTURE(gammafs_error);
    MEMBER(gammafs_error, status);
    MEMBER(gammafs_error, system_code);
    MEMBER(gammafs_error, message);

    STRUCTURE(gammafs_observer);
    MEMBER(gammafs_observer, cancelled);
    MEMBER(gammafs_observer, progress);
    MEMBER(gammafs_observer, notice);
    MEMBER(gammafs_observer, context);
}

static void print_reading_structures(void)
{
    STRUCTURE(gammafs_open_options);
    MEMBER(gammafs_open_options, cache_bytes);
    MEMBER(gammafs_open_options, threads);
    MEMBER(gammafs_open_options, kernels);

    STRUCTURE(gammafs_info);
    MEMBER(gammafs_info, format_version);
    MEMBER(gammafs_info, levels);
    MEMBER(gammafs_info, attractor);
    MEMBER(gammafs_info, entries);
    MEMBER(gammafs_info, files);
    MEMBER(gammafs_info, distinct_files);
    MEMBER(gammafs_info, fasta_files);
    MEMBER(gammafs_info, bytes);
    MEMBER(gammafs_info, text_bytes);
    MEMBER(gammafs_info, attractor_size);
    MEMBER(gammafs_info, leaf_bytes);
    MEMBER(gammafs_info, top_block_bytes);
    MEMBER(gammafs_info, leaves);
    MEMBER(gammafs_info, pointer_leaves);
    MEMBER(gammafs_info, spans);
    MEMBER(gammafs_info, literal_bytes);
    MEMBER(gammafs_info, image_bytes);
    MEMBER(gammafs_info, has_private_entries);

    STRUCTURE(gammafs_stat);
    MEMBER(gammafs_stat, parent);
    MEMBER(gammafs_stat, subtree_end);
    MEMBER(gammafs_stat, inode);
    MEMBER(gammafs_stat, size);
    MEMBER(gammafs_stat, children);
    MEMBER(gammafs_stat, device);
    MEMBER(gammafs_stat, mtime_seconds);
    MEMBER(gammafs_stat, mtime_nanoseconds);
    MEMBER(gammafs_stat, mode);
    MEMBER(gammafs_stat, links);
    MEMBER(gammafs_stat, user);
    MEMBER(gammafs_stat, group);
    MEMBER(gammafs_stat, xattrs);

    STRUCTURE(gammafs_bytes);
    MEMBER(gammafs_bytes, bytes);
    MEMBER(gammafs_bytes, length);

    STRUCTURE(gammafs_snapshot);
    MEMBER(gammafs_snapshot, entry);
    MEMBER(gammafs_snapshot, files);
    MEMBER(gammafs_snapshot, bytes);
    MEMBER(gammafs_snapshot, new_files);
    MEMBER(gammafs_snapshot, new_bytes);
}

static void print_searching_structures(void)
{
    STRUCTURE(gammafs_pattern);
    MEMBER(gammafs_pattern, bytes);
    MEMBER(gammafs_pattern, length);
    MEMBER(gammafs_pattern, name);

    STRUCTURE(gammafs_name_filter);
    MEMBER(gammafs_name_filter, glob);
    MEMBER(gammafs_name_filter, kind);

    STRUCTURE(gammafs_query);
    MEMBER(gammafs_query, patterns);
    MEMBER(gammafs_query, pattern_count);
    MEMBER(gammafs_query, modes);
    MEMBER(gammafs_query, mismatches);
    MEMBER(gammafs_query, under);
    MEMBER(gammafs_query, filters);
    MEMBER(gammafs_query, filter_count);
    MEMBER(gammafs_query, max_lines);
    MEMBER(gammafs_query, max_hits);
    MEMBER(gammafs_query, observer);

    STRUCTURE(gammafs_hit);
    MEMBER(gammafs_hit, entry);
    MEMBER(gammafs_hit, offset);
    MEMBER(gammafs_hit, length);
    MEMBER(gammafs_hit, pattern);

    STRUCTURE(gammafs_search_stats);
    MEMBER(gammafs_search_stats, hits);
    MEMBER(gammafs_search_stats, primary);
    MEMBER(gammafs_search_stats, secondary);
    MEMBER(gammafs_search_stats, frames_scanned);
    MEMBER(gammafs_search_stats, bytes_scanned);
    MEMBER(gammafs_search_stats, fingerprint_rejections);

    STRUCTURE(gammafs_view_options);
    MEMBER(gammafs_view_options, view);
    MEMBER(gammafs_view_options, null_separated);
    MEMBER(gammafs_view_options, colour);
    MEMBER(gammafs_view_options, terminal);
    MEMBER(gammafs_view_options, binary_as_text);
    MEMBER(gammafs_view_options, separate_groups);
    MEMBER(gammafs_view_options, lines_before);
    MEMBER(gammafs_view_options, lines_after);
    MEMBER(gammafs_view_options, image_label);
}

static void print_writing_structures(void)
{
    STRUCTURE(gammafs_source);
    MEMBER(gammafs_source, kind);
    MEMBER(gammafs_source, decompress);
    MEMBER(gammafs_source, path);
    MEMBER(gammafs_source, tags);
    MEMBER(gammafs_source, revisions);
    MEMBER(gammafs_source, revision_count);
    MEMBER(gammafs_source, excludes);
    MEMBER(gammafs_source, exclude_count);

    STRUCTURE(gammafs_pack_options);
    MEMBER(gammafs_pack_options, attractor);
    MEMBER(gammafs_pack_options, text_path);
    MEMBER(gammafs_pack_options, leaf_bytes);
    MEMBER(gammafs_pack_options, memory_bytes);
    MEMBER(gammafs_pack_options, threads);
    MEMBER(gammafs_pack_options, kernels);
    MEMBER(gammafs_pack_options, raw);
    MEMBER(gammafs_pack_options, force);
    MEMBER(gammafs_pack_options, observer);

    STRUCTURE(gammafs_pack_result);
    MEMBER(gammafs_pack_result, files);
    MEMBER(gammafs_pack_result, bytes);
    MEMBER(gammafs_pack_result, image_bytes);

    STRUCTURE(gammafs_extract_options);
    MEMBER(gammafs_extract_options, paths);
    MEMBER(gammafs_extract_options, path_count);
    MEMBER(gammafs_extract_options, overwrite);
    MEMBER(gammafs_extract_options, observer);

    STRUCTURE(gammafs_verify_options);
    MEMBER(gammafs_verify_options, against);
    MEMBER(gammafs_verify_options, observer);
    MEMBER(gammafs_verify_options, under);
}

int main(void)
{
    print_constants();
    print_common_structures();
    print_reading_structures();
    print_searching_structures();
    print_writing_structures();
    return fflush(stdout) != 0;
}
