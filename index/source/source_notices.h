/* Notices about a source that was read whole, but perhaps not as the user meant. */
#ifndef GAMMAFS_SOURCE_SOURCE_NOTICES_H
#define GAMMAFS_SOURCE_SOURCE_NOTICES_H

#include "source/import.h"

/* Names each option of the source that had nothing to work on. */
void source_notice_idle_options(const struct import_request *request);
/* Points to --git where the request's root, or a folder in it, is a bare repository. */
void source_notice_repository(const struct import_request *request);

#endif
