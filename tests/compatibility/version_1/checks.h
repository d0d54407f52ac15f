/* The parts of the client of version 1. */
#ifndef GAMMAFS_TESTS_COMPATIBILITY_VERSION_1_CHECKS_H
#define GAMMAFS_TESTS_COMPATIBILITY_VERSION_1_CHECKS_H

#include "../client.h"

/* Each takes an image of the files of the golden image of that name. */
void check_reading_tree(const gammafs_image *tree);
void check_reading_genomes(const gammafs_image *genomes);
void check_searching_tree(const gammafs_image *tree);
void check_searching_genomes(const gammafs_image *genomes);
void check_text_index(const gammafs_image *paper);

/* Needs the folders that check_both_images() made, and a git repository. */
void check_writing(void);

#endif
