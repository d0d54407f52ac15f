/* An entry of a tree is its mode in octal, a space, its name, a NUL and its object's raw name. */
#include "source/git/git_trees.h"

#include "support/bits.h"

#include <sys/stat.h>

/* Old tools wrote other modes, such as 100664. This is how git reads them. */
static enum git_mode canonical_mode(uint32_t mode)
{
    if (S_ISREG(mode))
        return (mode & S_IXUSR) != 0 ? GIT_MODE_EXECUTABLE : GIT_MODE_FILE;
    if (S_ISLNK(mode))
        return GIT_MODE_SYMLINK;
    return S_ISDIR(mode) ? GIT_MODE_TREE : GIT_MODE_SUBMODULE;
}

/* The bytes of the entry at `offset`, and 0 at the end of the tree or if it is malformed. */
static size_t parse_entry(const struct buffer *tree, size_t offset, const struct git_format *format,
                          struct git_entry *entry)
{
    if (offset == tree->length)
        return 0;
    const char *start = (const char *)tree->bytes + offset;
    const char *end = (const char *)tree->bytes + tree->length;
    const char *next = start;
    uint32_t mode = 0;
    while (next < end && *next >= '0' && *next <= '7')
        mode = mode << 3 | (uint32_t)(*next++ - '0');
    if (next == start || next == end || *next++ != ' ')
        return 0;
    const char *name_end = memchr(next, '\0', (size_t)(end - next));
    if (name_end == NULL || name_end == next || (size_t)(end - name_end) <= format->id_bytes)
        return 0;
    *entry = (struct git_entry){.name = next, .mode = canonical_mode(mode)};
    memcpy(entry->id.bytes, name_end + 1, format->id_bytes);
    return (size_t)(name_end - start) + 1 + format->id_bytes;
}

/* Passes over the entries that stand next in both trees. */
static void skip_equal(struct git_tree_difference *difference)
{
    const size_t rest = difference->before->length - difference->before_offset;
    const size_t limit = minimum(rest, difference->after->length - difference->after_offset);
    if (limit == 0)
        return;
    const uint8_t *before = difference->before->bytes + difference->before_offset;
    const size_t equal =
        common_prefix(before, difference->after->bytes + difference->after_offset, limit, false);
    size_t whole = equal == rest ? equal : 0;
    while (whole < equal) {
        const size_t end =
            whole + strlen((const char *)before + whole) + 1 + difference->format->id_bytes;
        if (end > equal)
            break;
        whole = end;
    }
    difference->before_offset += whole;
    difference->after_offset += whole;
}

/* git sorts by bytes, with a '/' after the name of a tree. */
static int compare_entries(const struct git_entry *first, const struct git_entry *second)
{
    size_t index = 0;
    while (first->name[index] != '\0' && first->name[index] == second->name[index])
        index++;
    const int one = (uint8_t)first->name[index];
    const int other = (uint8_t)second->name[index];
    return (one == 0 && first->mode == GIT_MODE_TREE ? '/' : one) -
           (other == 0 && second->mode == GIT_MODE_TREE ? '/' : other);
}

/* Trees that are out of order only give more changes than they need to. */
enum git_change git_tree_next_change(struct git_tree_difference *difference,
                                     struct git_entry *entry)
{
    skip_equal(difference);
    struct git_entry old;
    const size_t old_bytes =
        parse_entry(difference->before, difference->before_offset, difference->format, &old);
    const size_t new_bytes =
        parse_entry(difference->after, difference->after_offset, difference->format, entry);
    if (new_bytes == 0 && difference->after_offset < difference->after->length)
        return GIT_CHANGE_MALFORMED;
    if (old_bytes > 0 && (new_bytes == 0 || compare_entries(&old, entry) <= 0)) {
        *entry = old;
        difference->before_offset += old_bytes;
        return GIT_CHANGE_REMOVED;
    }
    difference->after_offset += new_bytes;
    return new_bytes > 0 ? GIT_CHANGE_ADDED : GIT_CHANGE_NONE;
}
