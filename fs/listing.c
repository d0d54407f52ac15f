/* Adds directory entries to a `readdirplus` reply until it is full. */
#include "listing.h"

enum {
    DOT_ENTRIES = 2
};

uint64_t listing_begin(struct listing *listing, fuse_ino_t self, fuse_ino_t parent)
{
    if (listing->position == 0)
        (void)listing_add_name(listing, ".", self, S_IFDIR);
    if (listing->position == 1)
        (void)listing_add_name(listing, "..", parent, S_IFDIR);
    return listing->position - DOT_ENTRIES;
}

enum listing_outcome listing_add(struct listing *listing, const char *name,
                                 const struct fuse_entry_param *entry)
{
    const size_t room = listing->capacity - listing->used;
    const size_t needed = fuse_add_direntry_plus(listing->request, listing->bytes + listing->used,
                                                 room, name, entry, (off_t)listing->position + 1);
    if (needed > room)
        return LISTING_FULL;
    listing->used += needed;
    listing->position++;
    return LISTING_ADDED;
}

enum listing_outcome listing_add_name(struct listing *listing, const char *name, fuse_ino_t inode,
                                      mode_t type)
{
    const struct fuse_entry_param entry = {.attr = {.st_ino = inode, .st_mode = type}};
    return listing_add(listing, name, &entry);
}
