/* Sets malloc up for what a command does. The library leaves that to its caller. */
#ifndef GAMMAFS_COMMAND_HEAP_H
#define GAMMAFS_COMMAND_HEAP_H

/*
 * For a process of some milliseconds, in which a fault for each page of the heap would be much of
 * the time: starts the heap on huge pages. The result, which may be NULL, is to be freed last.
 */
void *heap_prefer_huge_pages(void);
/*
 * For a daemon: returns what packing left in the heap. Left to itself, glibc would also let the
 * heap of each thread stay as large as the largest search that it ran.
 */
void heap_keep_small(void);

#endif
