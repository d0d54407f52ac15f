/* Opens and closes states, counts what holds each open, and finds the state of an inode. */
#include "follow/states.h"

#include "parsing.h"
#include "search/results.h"

#include <errno.h>
#include <pthread.h>
#include <search.h>
#include <unistd.h>

enum {
    /*
     * The kernel keeps a view that was open during a change until it runs short of memory, and does
     * not say when the view is closed. So only the states whose searches were used last stay open.
     */
    MAX_STATES_FOR_SEARCHES = 2,
    ERASED_IDLE_SECONDS = 10, /* and after a `remove`, only while those searches are being read */
    MAX_EXPIRING_NAMES = 1 << 16 /* a few megabytes; the kernel may not keep any further name */
};

struct state {
    struct filesystem filesystem; /* first, so that state_of() is a cast */
    struct searches searches;
    struct state *older;
    uint64_t users;
    uint64_t snapshot_lookups; /* the sum over the snapshots of its inode map */
    uint64_t search_lookups;   /* of all its inodes that are not packed */
    int64_t last_used;         /* as milliseconds() gives it */
    bool is_erased;
    bool follows_change; /* false for the state that the mount began with */
};

struct states {
    struct mount *mount;
    pthread_mutex_t lock; /* guards the rest, and the counts of each state and snapshot */
    struct state *current;
    bool has_dropped_lookups;
    void *expiring_names;
    size_t expiring_name_count;
};

static struct state *state_of(struct filesystem *filesystem)
{
    return (struct state *)filesystem;
}

static int64_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* ---- Opening and closing ---- */

static void state_close(struct state *state)
{
    searches_free(&state->searches);
    inode_map_free(state->filesystem.inode_map);
    gammafs_close(state->filesystem.image);
    free(state);
}

static struct state *state_open(struct mount *mount, gammafs_image *image,
                                const struct filesystem *before, gammafs_error *error)
{
    struct state *state = calloc(1, sizeof *state);
    if (state == NULL) {
        gammafs_close(image);
        (void)fail_memory(error);
        return NULL;
    }
    if (filesystem_init(&state->filesystem, mount, image, before, error) &&
        (searches_init(&state->searches) || fail_memory(error))) {
        state->filesystem.searches = &state->searches;
        return state;
    }
    state_close(state);
    return NULL;
}

struct states *states_new(struct mount *mount, gammafs_image *image, gammafs_error *error)
{
    struct state *first = state_open(mount, image, NULL, error);
    if (first == NULL)
        return NULL;
    struct states *states = malloc(sizeof *states);
    if (states != NULL) {
        *states = (struct states){mount, PTHREAD_MUTEX_INITIALIZER, .current = first};
    } else {
        state_close(first);
        (void)fail_memory(error);
    }
    return states;
}

void states_free(struct states *states)
{
    if (states == NULL)
        return;
    for (struct state *state = states->current, *older; state != NULL; state = older) {
        older = state->older;
        state_close(state);
    }
    tdestroy(states->expiring_names, free);
    free(states);
}

/* The link to a state that can be closed, or NULL. */
static struct state **find_unused(struct states *states)
{
    struct state **oldest = NULL;
    size_t for_searches = 0;
    for (struct state **link = &states->current->older; *link != NULL; link = &(*link)->older) {
        const struct state *state = *link;
        if (state->users > 0 || state->snapshot_lookups > 0)
            continue;
        if (state->search_lookups == 0 ||
            (state->is_erased && milliseconds() - state->last_used > ERASED_IDLE_SECONDS * 1000))
            return link;
        for_searches++;
        if (oldest == NULL || state->last_used < (*oldest)->last_used)
            oldest = link;
    }
    return for_searches > MAX_STATES_FOR_SEARCHES ? oldest : NULL;
}

void states_close_unused(struct states *states)
{
    for (;;) {
        pthread_mutex_lock(&states->lock);
        struct state **link = find_unused(states);
        struct state *unused = link != NULL ? *link : NULL;
        if (unused != NULL)
            *link = unused->older;
        pthread_mutex_unlock(&states->lock);
        if (unused == NULL)
            return;
        state_close(unused);
    }
}

/* ---- The state of an inode ---- */

/* The newest state that has a published inode, which is no pattern's. NULL if none has it. */
static struct state *find_state(const struct states *states, fuse_ino_t published)
{
    struct state *state = states->current;
    while (state != NULL && inode_map_localize(state->filesystem.inode_map, published) == 0)
        state = state->older;
    return state;
}

/* An inode that is in the same state as this one, and is no pattern's. 0 if that is unknown. */
static fuse_ino_t anchor_of(const struct mount *mount, fuse_ino_t published)
{
    struct pattern_record pattern;
    if (inode_kind(published) != INODE_PATTERN)
        return published;
    return pattern_table_get(mount->search->patterns, inode_record(published), &pattern) == 0
               ? pattern.search
               : 0;
}

int states_begin_request(struct request *request, fuse_req_t handle, fuse_ino_t *inode)
{
    const struct mount *mount = fuse_req_userdata(handle);
    struct states *states = mount->states;
    *request = (struct request){.handle = handle};
    if (!mount->options->follows) {
        request->filesystem = &states->current->filesystem;
        return 0;
    }
    const fuse_ino_t anchor = anchor_of(mount, *inode);
    pthread_mutex_lock(&states->lock);
    struct state *state = find_state(states, anchor);
    if (state != NULL) {
        state->users++;
        state->last_used = milliseconds();
        request->filesystem = &state->filesystem;
        request->is_erased = state->is_erased;
        if (state != states->current) {
            states->current->users++;
            request->current = &states->current->filesystem;
        }
    }
    pthread_mutex_unlock(&states->lock);
    if (state == NULL)
        return ESTALE;
    *inode = inode_map_localize(state->filesystem.inode_map, *inode);
    return 0;
}

void states_end_request(const struct request *request)
{
    if (request->filesystem->inode_map != NULL)
        states_release(request->filesystem);
    if (request->current != NULL)
        states_release(request->current);
}

struct filesystem *states_hold_current(struct states *states)
{
    pthread_mutex_lock(&states->lock);
    struct state *current = states->current;
    current->users++;
    pthread_mutex_unlock(&states->lock);
    return &current->filesystem;
}

void states_release(struct filesystem *filesystem)
{
    struct states *states = filesystem->mount->states;
    pthread_mutex_lock(&states->lock);
    state_of(filesystem)->users--;
    pthread_mutex_unlock(&states->lock);
}

struct filesystem *states_older(const struct filesystem *filesystem)
{
    struct state *older = ((const struct state *)filesystem)->older;
    return older != NULL ? &older->filesystem : NULL;
}

/* ---- What the kernel holds ---- */

static void set_times(struct stat *attributes, struct timespec time)
{
    attributes->st_atim = attributes->st_mtim = attributes->st_ctim = time;
}

void states_publish(const struct request *request, struct fuse_entry_param *entry)
{
    const struct inode_map *map = request->filesystem->inode_map;
    if (map == NULL)
        return;
    const fuse_ino_t published = inode_map_publish(map, entry->attr.st_ino);
    entry->attr.st_ino = published;
    if (entry->ino == 0)
        return;
    entry->ino = published;
    if (inode_is_place(published))
        entry->generation = (uint32_t)inode_map_find(map, inode_snapshot(published))->identity;
    /*
     * The kernel keeps a listing while its directory keeps its mtime. An NFS client also looks at
     * the ctime, and may have its listing from an earlier mount.
     */
    if (published == FUSE_ROOT_ID && !state_of(request->filesystem)->follows_change)
        entry->attr.st_ctim = request->filesystem->opened_at;
    else if (published == FUSE_ROOT_ID)
        set_times(&entry->attr, request->filesystem->opened_at);
    else if (request->is_erased && S_ISDIR(entry->attr.st_mode))
        set_times(&entry->attr, request->current->opened_at);
    if (request->current != NULL && inode_kind(published) == INODE_PACKED)
        entry->entry_timeout = 0;
}

void states_count_lookups(struct mount *mount, fuse_ino_t published, int64_t lookups)
{
    if (!mount->options->follows || published == FUSE_ROOT_ID)
        return;
    struct states *states = mount->states;
    const fuse_ino_t anchor = anchor_of(mount, published);
    pthread_mutex_lock(&states->lock);
    struct state *state = find_state(states, anchor);
    if (state != NULL && inode_is_place(anchor)) {
        inode_map_find(state->filesystem.inode_map, inode_snapshot(anchor))->lookups +=
            (uint64_t)lookups;
        state->snapshot_lookups += (uint64_t)lookups;
        states->has_dropped_lookups |= state != states->current && lookups > 0;
    } else if (state != NULL) {
        state->search_lookups += (uint64_t)lookups;
    }
    pthread_mutex_unlock(&states->lock);
}

bool states_take_dropped_lookups(struct states *states)
{
    pthread_mutex_lock(&states->lock);
    const bool has_any = states->has_dropped_lookups;
    states->has_dropped_lookups = false;
    pthread_mutex_unlock(&states->lock);
    return has_any;
}

bool states_is_held(struct states *states, const struct mapped_snapshot *snapshot)
{
    pthread_mutex_lock(&states->lock);
    const bool is_held = snapshot->lookups > 0;
    pthread_mutex_unlock(&states->lock);
    return is_held;
}

static int compare_names(const void *left_item, const void *right_item)
{
    const struct expiring_name *left = left_item;
    const struct expiring_name *right = right_item;
    if (left->parent != right->parent)
        return left->parent < right->parent ? -1 : 1;
    return strcmp(left->name, right->name);
}

static bool remember_name(struct states *states, const struct expiring_name *name)
{
    if (tfind(name, &states->expiring_names, compare_names) != NULL)
        return true;
    const size_t size = strlen(name->name) + 1;
    struct expiring_name *copy =
        states->expiring_name_count < MAX_EXPIRING_NAMES ? malloc(sizeof *copy + size) : NULL;
    if (copy == NULL)
        return false;
    *copy = (struct expiring_name){name->parent, memcpy(copy + 1, name->name, size)};
    if (tsearch(copy, &states->expiring_names, compare_names) == NULL) {
        free(copy);
        return false;
    }
    states->expiring_name_count++;
    return true;
}

bool states_expire_at_change(const struct request *request, const struct expiring_name *name)
{
    /* An invalidation waits for the lookups in its directory, and elsewhere those may search. */
    if (inode_kind(name->parent) != INODE_PACKED)
        return false;
    struct states *states = request->filesystem->mount->states;
    pthread_mutex_lock(&states->lock);
    /* If the image has changed since the request began, the follower has missed this name. */
    const bool may_keep =
        remember_name(states, name) && request->filesystem == &states->current->filesystem;
    pthread_mutex_unlock(&states->lock);
    return may_keep;
}

/* ---- A new state ---- */

/* Whether the kernel could mistake one of these snapshots for another one that has its number. */
static bool has_clash(const struct states *states, const struct inode_map *map)
{
    if (inode_map_last_number(map) > INODE_MAP_MAX_NUMBER)
        return true;
    for (const struct state *state = states->current; state != NULL; state = state->older) {
        for (size_t index = 0; index < map->count; index++) {
            const struct mapped_snapshot *snapshot = &map->snapshots[index];
            const struct mapped_snapshot *other =
                inode_map_find(state->filesystem.inode_map, snapshot->serial + map->serial_offset);
            if (other != NULL && other->identity != snapshot->identity)
                return true;
        }
    }
    return false;
}

/* Snapshots keep their numbers, unless an unrelated image has taken the place of the old one. */
static bool choose_numbers(const struct states *states, struct inode_map *map)
{
    const struct inode_map *before = states->current->filesystem.inode_map;
    map->first_scope = before->first_scope + before->entries;
    if ((map->first_scope + map->entries) >> INODE_SCOPE_BITS != 0)
        map->first_scope = 0;

    uint64_t last_number = 0;
    for (const struct state *state = states->current; state != NULL; state = state->older) {
        const uint64_t number = inode_map_last_number(state->filesystem.inode_map);
        last_number = number > last_number ? number : last_number;
    }
    const uint64_t offsets[] = {before->serial_offset, 0, last_number};
    for (size_t index = 0; index < sizeof offsets / sizeof *offsets; index++) {
        map->serial_offset = offsets[index];
        if (!has_clash(states, map))
            return true;
    }
    return false;
}

/* Moves the kernel's references to the new state, for each snapshot that it has too. */
static void inherit_lookups(struct state *heir, struct state *state)
{
    struct inode_map *map = state->filesystem.inode_map;
    for (size_t index = 0; index < map->count; index++) {
        struct mapped_snapshot *snapshot = &map->snapshots[index];
        struct mapped_snapshot *kept =
            snapshot->lookups == 0
                ? NULL
                : inode_map_find(heir->filesystem.inode_map, snapshot->serial + map->serial_offset);
        if (kept != NULL) {
            kept->lookups += snapshot->lookups;
            heir->snapshot_lookups += snapshot->lookups;
            state->snapshot_lookups -= snapshot->lookups;
            snapshot->lookups = 0;
        }
    }
}

/* Whether something was removed between two states, or the later one is of another image. */
static bool erases(const struct filesystem *before, const struct filesystem *after)
{
    return before->info.erasures != after->info.erasures ||
           before->inode_map->serial_offset != after->inode_map->serial_offset;
}

bool states_advance(struct states *states, gammafs_image *image, void **names, gammafs_error *error)
{
    struct state *next = state_open(states->mount, image, &states->current->filesystem, error);
    if (next == NULL)
        return false;
    pthread_mutex_lock(&states->lock);
    const bool is_numbered = choose_numbers(states, next->filesystem.inode_map);
    if (is_numbered) {
        const bool is_erasure = erases(&states->current->filesystem, &next->filesystem);
        for (struct state *state = states->current; state != NULL; state = state->older) {
            inherit_lookups(next, state);
            state->is_erased |= is_erasure;
        }
        next->follows_change = true;
        next->older = states->current;
        states->current = next;
        states->has_dropped_lookups = true;
        *names = states->expiring_names;
        states->expiring_names = NULL;
        states->expiring_name_count = 0;
    }
    pthread_mutex_unlock(&states->lock);
    if (is_numbered)
        return true;
    state_close(next);
    return fail(error, GAMMAFS_ERROR_LIMIT,
                "%s: no inode numbers are left for another image; mount it again",
                states->mount->image_path);
}
