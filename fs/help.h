/* The text of `.search/.help`. */
#ifndef GAMMAFS_FS_HELP_H
#define GAMMAFS_FS_HELP_H

extern const char search_help[];

#endif
