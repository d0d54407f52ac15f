/* Finds the paths at which the revisions have something that the image leaves out. */
#ifndef GAMMAFS_SOURCE_GIT_GIT_SURVEY_H
#define GAMMAFS_SOURCE_GIT_GIT_SURVEY_H

#include "source/git/git_revisions.h"

/* Reports each, once the trees and blobs are read. */
bool git_survey_omissions(const struct git_listings *listings,
                          const struct git_revisions *revisions, gammafs_error *error);

#endif
