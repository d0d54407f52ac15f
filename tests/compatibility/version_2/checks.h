/* The parts of the client of version 2. */
#ifndef GAMMAFS_TESTS_COMPATIBILITY_VERSION_2_CHECKS_H
#define GAMMAFS_TESTS_COMPATIBILITY_VERSION_2_CHECKS_H

#include "../client.h"

/* Each takes an image of the files of the golden image of that name. */
void check_versions(const gammafs_image *tree);
void check_holes(const gammafs_image *holes);
void check_fasta_index(const gammafs_image *copies);
void check_grep_options(const gammafs_image *tree);
void check_unicode(const gammafs_image *wide);
void check_log(const gammafs_image *added);
void check_sequence_searches(const gammafs_image *genomes);

/* These need the golden images themselves. */
void check_image_file(void);
void check_shared_trees(void);

/* Needs the sources that library.sh makes, and the files that the client of version 1 leaves. */
void check_sources_and_upgrade(void);

#endif
