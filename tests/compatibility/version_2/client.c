/* The client of version 2: the order of its checks. */
#include "checks.h"

static void check_tree(const gammafs_image *tree)
{
    check_versions(tree);
    check_grep_options(tree);
}

void check_version_2(void)
{
    check_version_1();
    check_both_images(check_tree, "format_2/tree.gamma", "format_2/tree");
    check_both_images(check_holes, "format_2/holes.gamma", "format_2/holes");
    check_both_images(check_fasta_index, "format_2/copies.gamma", "format_2/copies");
    check_both_images(check_unicode, "format_2/wide.gamma", "format_2/wide");
    check_both_images(check_log, "format_2/added.gamma", "format_2/added");
    check_both_images(check_sequence_searches, "format_2/genomes.gamma", "format_2/genomes");
    check_image_file();
    check_shared_trees();
    check_sources_and_upgrade();
}
