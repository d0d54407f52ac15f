/*
 * The top folder of an archive is a single folder that holds all of it, such as linux-6.1/. This
 * file takes it off for --strip-top, and advises that option where top folders keep the paths of
 * snapshots from lining up.
 */
#ifndef GAMMAFS_SOURCE_COMMON_TOP_FOLDER_H
#define GAMMAFS_SOURCE_COMMON_TOP_FOLDER_H

#include "collection/collection.h"

#include <limits.h>
#include <pthread.h>

struct import_request;

/* What the archives of one source have at their tops. Set `lock`, and leave the rest zero. */
struct top_folders {
    pthread_mutex_t lock;
    _Atomic bool has_stripped;       /* --strip-top has taken a top folder off */
    bool has_none;                   /* some snapshot has no top folder, or has lost it */
    bool differ;                     /* two top folders that stay have different names */
    char archive[PATH_MAX];          /* the first archive by name whose top folder stays, or "" */
    char name[GAMMAFS_MAX_NAME + 1]; /* the name of that folder */
};

/* With --strip-top, takes the top folder off `archive`, whose members are in the request's root. */
void top_folder_strip(const struct import_request *request, const char *archive);

/*
 * Gives the node that is to become the folder of an archive, whose members are in the request's
 * root. That is the top folder if it only repeats `stem`, the name that the archive will have, and
 * otherwise the root.
 */
collection_node top_folder_unwrap(const struct import_request *request, const char *archive,
                                  gammafs_bytes stem);

/* Notes whether any folder in the request's root, old ones too, lacks the top folder that stays. */
bool top_folders_compare_snapshots(const struct import_request *request, gammafs_error *error);
/* Once the source is read: advises --strip-top, or says that it had no effect. */
void top_folders_report(const struct import_request *request);

#endif
