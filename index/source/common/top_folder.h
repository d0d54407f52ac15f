/* The one folder that holds all of an archive: when it is taken off, and when that is advised. */
#ifndef GAMMAFS_SOURCE_COMMON_TOP_FOLDER_H
#define GAMMAFS_SOURCE_COMMON_TOP_FOLDER_H

#include "collection/collection.h"

#include <limits.h>
#include <pthread.h>

struct import_request;

/* What the archives of one source have at their tops. Set `lock`, and leave the rest zero. */
struct top_folders {
    pthread_mutex_t lock;
    bool has_stripped;               /* --strip-top has taken one off */
    bool has_none;                   /* some snapshot has no top folder, or has lost it */
    bool differ;                     /* two that stay have different names */
    char archive[PATH_MAX];          /* the first by name whose top folder stays, or empty */
    char name[GAMMAFS_MAX_NAME + 1]; /* of that folder */
};

/* For --strip-top, once the members of `archive` are in the request's root. */
void top_folder_strip(const struct import_request *request, const char *archive);

/*
 * The node that stands for an archive in the request's root. That is its top folder if the folder
 * only repeats `stem`, the name that the archive will have, and otherwise the root.
 */
collection_node top_folder_unwrap(const struct import_request *request, const char *archive,
                                  gammafs_bytes stem);

/* Holds the top folders that stay against all folders in the request's root, old ones too. */
void top_folders_compare_snapshots(const struct import_request *request);
/* Once the source is read: advises --strip-top, or says that it had no effect. */
void top_folders_report(const struct import_request *request);

#endif
