/* The parts of the client of version 3. */
#ifndef GAMMAFS_TESTS_COMPATIBILITY_VERSION_3_CHECKS_H
#define GAMMAFS_TESTS_COMPATIBILITY_VERSION_3_CHECKS_H

#include "../client.h"

/* The commits of branches.gamma that the branches `main` and `side` and the tag `v1` lead to. */
#define MAIN "000004-8c58b194ea85"
#define SIDE "000002-573b41d07822"
#define FIRST "000001-f4eff0007a66"

/* The files of nights.gamma, or of a new image of them. */
void check_differences(const gammafs_image *nights);
void check_runs(const gammafs_image *nights);
void check_conditions(const gammafs_image *nights);
/* The same for genomes.gamma. */
void check_screen(const gammafs_image *genomes);

/* These need the golden images themselves. */
void check_description(void);
void check_revisions(void);
void check_messages(void);

/* Needs the sources that library.sh makes, and the files that the checks above leave. */
void check_archive(void);

#endif
