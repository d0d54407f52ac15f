/* The tree of a collection: names in directories, and the inodes that they lead to. */
#include "collection/collection.h"

#include "catalog/rules.h"
#include "format/catalog.h"
#include "support/bits.h"

#include <stdlib.h>
#include <sys/stat.h>

struct node_key {
    uint32_t directory;
    uint32_t name;
};

/* The arguments of "%.*s" for a name of any length. */
#define NAME_ARGUMENTS(name) (int)minimum((name).length, 4096), (const char *)(name).bytes

static bool check_attributes(gammafs_bytes name, const struct attributes *attributes,
                             gammafs_error *error)
{
    if (!catalog_is_mode(attributes->mode) || attributes->mtime_nanoseconds >= 1000000000)
        return fail(error, GAMMAFS_ERROR_INPUT, "%.*s: an illegal file type or time",
                    NAME_ARGUMENTS(name));
    if (S_ISLNK(attributes->mode) &&
        !catalog_is_string(attributes->link_target, CATALOG_MAX_TARGET))
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "%.*s: a symlink's target must have 1 to %d bytes, and no NUL",
                    NAME_ARGUMENTS(name), CATALOG_MAX_TARGET);
    bool legal = attributes->xattr_count <= CATALOG_MAX_XATTRS;
    for (size_t index = 0; legal && index < attributes->xattr_count; index++)
        legal = catalog_is_string(attributes->xattrs[index].name, CATALOG_MAX_XATTR_NAME);
    if (!legal)
        return fail(error, GAMMAFS_ERROR_LIMIT,
                    "%.*s: a file may have %d extended attributes, with names of 1 to %d bytes",
                    NAME_ARGUMENTS(name), CATALOG_MAX_XATTRS, CATALOG_MAX_XATTR_NAME);
    return true;
}

static gammafs_bytes copy_bytes(uint8_t **place, gammafs_bytes source)
{
    const gammafs_bytes copy = {*place, source.length};
    if (source.length > 0)
        memcpy(*place, source.bytes, source.length);
    *place += source.length;
    return copy;
}

/* Orders by name. Equal names stay in the order in which they were copied. */
static int compare_xattrs(const void *first, const void *second)
{
    const struct xattr *one = first;
    const struct xattr *other = second;
    const int order = catalog_compare_bytes(one->name, other->name);
    return order != 0
               ? order
               : (one->name.bytes > other->name.bytes) - (one->name.bytes < other->name.bytes);
}

/* Sorts the xattrs, keeps the last value of each name, and gives the number that remain. */
static size_t sort_unique_xattrs(struct xattr *xattrs, size_t count)
{
    qsort(xattrs, count, sizeof *xattrs, compare_xattrs);
    size_t kept = 0;
    for (size_t index = 0; index < count; index++)
        if (index + 1 == count ||
            catalog_compare_bytes(xattrs[index].name, xattrs[index + 1].name) != 0)
            xattrs[kept++] = xattrs[index];
    return kept;
}

/* Gives the inode a copy of `attributes`, without the fields that its file type does not use. */
static bool set_attributes(struct inode *inode, const struct attributes *attributes,
                           gammafs_error *error)
{
    struct attributes copy = *attributes;
    if (!S_ISREG(copy.mode))
        copy.content = CONTENT_NONE;
    if (!S_ISLNK(copy.mode))
        copy.link_target = (gammafs_bytes){0};
    if (!S_ISCHR(copy.mode) && !S_ISBLK(copy.mode))
        copy.device = 0;
    uint64_t bytes = copy.link_target.length + copy.xattr_count * sizeof(struct xattr);
    for (size_t index = 0; index < copy.xattr_count; index++)
        bytes += copy.xattrs[index].name.length + copy.xattrs[index].value.length;
    struct xattr *xattrs = NULL;
    if (bytes > 0) {
        xattrs = allocate(bytes, 1, error);
        if (xattrs == NULL)
            return false;
        uint8_t *place = (uint8_t *)(xattrs + copy.xattr_count);
        copy.link_target = copy_bytes(&place, copy.link_target);
        for (size_t index = 0; index < copy.xattr_count; index++) {
            xattrs[index].name = copy_bytes(&place, copy.xattrs[index].name);
            xattrs[index].value = copy_bytes(&place, copy.xattrs[index].value);
        }
        copy.xattr_count = sort_unique_xattrs(xattrs, copy.xattr_count);
    }
    copy.xattrs = xattrs;
    free(inode->storage);
    inode->storage = xattrs;
    inode->attributes = copy;
    return true;
}

static bool add_inode(struct collection *collection, const struct attributes *attributes,
                      uint32_t depth, gammafs_error *error)
{
    if (collection->inode_count >= CATALOG_MAX_ROWS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "more than %d entries outside shared trees",
                    CATALOG_MAX_ROWS);
    struct inode inode = {.depth = depth};
    if (!reserve(&collection->inodes, &collection->inode_capacity, collection->inode_count + 1,
                 sizeof inode, error) ||
        !set_attributes(&inode, attributes, error))
        return false;
    collection->inodes[collection->inode_count++] = inode;
    return true;
}

/* Without a `trunk`, the new collection owns `spool`, which is NULL if opening it has failed. */
static struct collection *new_tree(struct spool *spool, struct collection *trunk,
                                   gammafs_error *error)
{
    struct collection *collection = allocate(1, sizeof *collection, error);
    if (collection == NULL) {
        if (trunk == NULL)
            spool_close(spool);
        return NULL;
    }
    *collection =
        (struct collection){.lock = PTHREAD_MUTEX_INITIALIZER, .trunk = trunk, .spool = spool};
    const struct attributes root = {.mode = S_IFDIR | 0755};
    uint64_t number = 0;
    if (collection->spool != NULL && add_inode(collection, &root, 0, error) &&
        interner_add(&collection->names, "", 0, &number, error) &&
        interner_add(&collection->keys, "", 0, &number, error) &&
        reserve(&collection->nodes, &collection->node_capacity, 1, sizeof(struct node), error)) {
        collection->nodes[COLLECTION_ROOT] = (struct node){0};
        return collection;
    }
    collection_free(collection);
    return NULL;
}

struct collection *collection_new(const char *directory, const struct job *job,
                                  gammafs_error *error)
{
    return new_tree(spool_open(directory, job, error), NULL, error);
}

struct collection *collection_branch(struct collection *trunk, gammafs_error *error)
{
    return new_tree(trunk->spool, trunk, error);
}

void collection_free_entries(struct collection *collection)
{
    for (size_t index = 0; index < collection->inode_count; index++)
        free(collection->inodes[index].storage);
    free(collection->inodes);
    free(collection->nodes);
    collection->inodes = NULL;
    collection->nodes = NULL;
    collection->inode_count = collection->inode_capacity = collection->node_capacity = 0;
    interner_free(&collection->names);
    interner_free(&collection->keys);
    shared_trees_free(&collection->trees);
    dictionary_free(&collection->past.snapshots);
    numbers_free(&collection->past.batches);
    interner_free(&collection->decompressed);
    interner_free(&collection->unpacked);
}

void collection_free(struct collection *collection)
{
    if (collection == NULL)
        return;
    collection_free_entries(collection);
    if (collection->trunk == NULL)
        spool_close(collection->spool);
    pthread_mutex_destroy(&collection->lock);
    free(collection);
}

static collection_node find_node(const struct collection *collection, collection_node parent,
                                 gammafs_bytes name)
{
    const uint64_t number = interner_find(&collection->names, name.bytes, name.length);
    if (number == INTERNER_ABSENT)
        return COLLECTION_NO_NODE;
    const struct node_key key = {collection->nodes[parent].inode, (uint32_t)number};
    const uint64_t node = interner_find(&collection->keys, &key, sizeof key);
    return node == INTERNER_ABSENT || collection->nodes[node].previous_sibling == NODE_REMOVED
               ? COLLECTION_NO_NODE
               : node;
}

collection_node collection_find(struct collection *collection, collection_node parent,
                                gammafs_bytes name)
{
    pthread_mutex_lock(&collection->lock);
    const collection_node node = find_node(collection, parent, name);
    pthread_mutex_unlock(&collection->lock);
    return node;
}

static bool check_name(gammafs_bytes name, gammafs_error *error)
{
    if (name.length > GAMMAFS_MAX_NAME)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%.*s: a name may have at most %d bytes",
                    NAME_ARGUMENTS(name), GAMMAFS_MAX_NAME);
    if (!catalog_is_name(name))
        return fail(error, GAMMAFS_ERROR_INPUT, "'%.*s' is no legal name for a file",
                    NAME_ARGUMENTS(name));
    return true;
}

bool collection_annex(struct collection *collection, collection_node *annex, gammafs_error *error)
{
    const struct attributes directory = {.mode = S_IFDIR | 0755};
    const struct node_key key = {.directory = UINT32_MAX};
    if (collection->annex == 0) {
        if (!reserve(&collection->nodes, &collection->node_capacity,
                     collection_node_count(collection) + 1, sizeof(struct node), error) ||
            !add_inode(collection, &directory, 0, error) ||
            !interner_add(&collection->keys, &key, sizeof key, &collection->annex, error))
            return false;
        collection->nodes[collection->annex] =
            (struct node){.inode = (uint32_t)collection->inode_count - 1};
    }
    *annex = collection->annex;
    return true;
}

bool collection_add_name(struct collection *collection, gammafs_bytes name, uint64_t *number,
                         gammafs_error *error)
{
    return check_name(name, error) &&
           interner_add(&collection->names, name.bytes, name.length, number, error) &&
           (*number >> TREE_NAME_BITS == 0 ||
            fail(error, GAMMAFS_ERROR_LIMIT, "too many distinct names or files"));
}

/* Checks that `parent` can take a new entry. `tree` is that field of the entry's attributes. */
static bool check_place(const struct collection *collection, collection_node parent,
                        gammafs_bytes name, uint64_t tree, gammafs_error *error)
{
    const struct inode *directory = collection_inode_of(collection, parent);
    const uint32_t below = tree == 0 ? 0 : collection->trees.extents[tree - 1].depth;
    if (!check_name(name, error))
        return false;
    if (!S_ISDIR(directory->attributes.mode))
        return fail(error, GAMMAFS_ERROR_INPUT, "%.*s: its parent is no directory",
                    NAME_ARGUMENTS(name));
    if (directory->depth + below >= GAMMAFS_MAX_DEPTH)
        return fail(error, GAMMAFS_ERROR_LIMIT, "%.*s: a path may have at most %d components",
                    NAME_ARGUMENTS(name), GAMMAFS_MAX_DEPTH);
    if (collection_node_count(collection) >= CATALOG_MAX_ROWS)
        return fail(error, GAMMAFS_ERROR_LIMIT, "more than %d entries outside shared trees",
                    CATALOG_MAX_ROWS);
    return true;
}

/* Points a name of the directory at `inode`, whether the name is new or not. */
static bool bind_name(struct collection *collection, collection_node parent, gammafs_bytes name,
                      uint32_t inode, collection_node *node, gammafs_error *error)
{
    const uint64_t count = collection_node_count(collection);
    uint64_t number = 0;
    if (!reserve(&collection->nodes, &collection->node_capacity, count + 1, sizeof(struct node),
                 error) ||
        !interner_add(&collection->names, name.bytes, name.length, &number, error))
        return false;
    const struct node_key key = {collection->nodes[parent].inode, (uint32_t)number};
    if (!interner_add(&collection->keys, &key, sizeof key, node, error))
        return false;
    if (*node == count || collection->nodes[*node].previous_sibling == NODE_REMOVED) {
        struct inode *directory = &collection->inodes[key.directory];
        collection->nodes[*node] = (struct node){
            .name = key.name, .next_sibling = directory->first_child, .parent = (uint32_t)parent};
        if (directory->first_child != 0)
            collection->nodes[directory->first_child].previous_sibling = (uint32_t)*node;
        directory->first_child = (uint32_t)*node;
    }
    collection->nodes[*node].inode = inode;
    return true;
}

static bool put_locked(struct collection *collection, collection_node parent, gammafs_bytes name,
                       const struct attributes *attributes, collection_node *node,
                       gammafs_error *error)
{
    if (!check_place(collection, parent, name, attributes->tree, error))
        return false;
    *node = S_ISDIR(attributes->mode) ? find_node(collection, parent, name) : COLLECTION_NO_NODE;
    if (*node != COLLECTION_NO_NODE && S_ISDIR(collection_attributes(collection, *node)->mode))
        return set_attributes(collection_inode_of(collection, *node), attributes, error);
    return add_inode(collection, attributes, collection_inode_of(collection, parent)->depth + 1,
                     error) &&
           bind_name(collection, parent, name, (uint32_t)collection->inode_count - 1, node, error);
}

bool collection_put(struct collection *collection, collection_node parent, gammafs_bytes name,
                    const struct attributes *attributes, collection_node *node,
                    gammafs_error *error)
{
    if (!check_attributes(name, attributes, error))
        return false;
    collection_node unused = 0;
    pthread_mutex_lock(&collection->lock);
    const bool put =
        put_locked(collection, parent, name, attributes, node == NULL ? &unused : node, error);
    pthread_mutex_unlock(&collection->lock);
    return put;
}

bool collection_link(struct collection *collection, collection_node parent, gammafs_bytes name,
                     collection_node target, gammafs_error *error)
{
    collection_node node = 0;
    pthread_mutex_lock(&collection->lock);
    const bool linked =
        check_place(collection, parent, name, 0, error) &&
        (!S_ISDIR(collection_attributes(collection, target)->mode) ||
         fail(error, GAMMAFS_ERROR_INPUT, "%.*s: a hard link to a directory",
              NAME_ARGUMENTS(name))) &&
        bind_name(collection, parent, name, collection->nodes[target].inode, &node, error);
    pthread_mutex_unlock(&collection->lock);
    return linked;
}

void collection_remove(struct collection *collection, collection_node node)
{
    pthread_mutex_lock(&collection->lock);
    const struct node removed = collection->nodes[node];
    if (removed.previous_sibling != 0)
        collection->nodes[removed.previous_sibling].next_sibling = removed.next_sibling;
    else
        collection_inode_of(collection, removed.parent)->first_child = removed.next_sibling;
    if (removed.next_sibling != 0)
        collection->nodes[removed.next_sibling].previous_sibling = removed.previous_sibling;
    collection->nodes[node].previous_sibling = NODE_REMOVED;
    pthread_mutex_unlock(&collection->lock);
}

bool collection_update(struct collection *collection, collection_node node,
                       const struct attributes *attributes, gammafs_error *error)
{
    pthread_mutex_lock(&collection->lock);
    struct inode *inode = collection_inode_of(collection, node);
    struct attributes typed = *attributes;
    typed.mode = (inode->attributes.mode & S_IFMT) | (attributes->mode & ALLPERMS);
    const bool updated = check_attributes(collection_name(collection, node), &typed, error) &&
                         set_attributes(inode, &typed, error);
    pthread_mutex_unlock(&collection->lock);
    return updated;
}

void collection_count_omission(struct collection *collection, enum omission kind)
{
    while (collection->trunk != NULL)
        collection = collection->trunk;
    collection->omissions[kind]++;
}

uint64_t collection_count_kept_compressed(struct collection *collection)
{
    while (collection->trunk != NULL)
        collection = collection->trunk;
    return collection->kept_compressed++;
}

bool collection_mark_decompressed(struct collection *collection, uint64_t content,
                                  gammafs_error *error)
{
    pthread_mutex_lock(&collection->lock);
    const bool marked = interner_number(&collection->decompressed, &content, sizeof content,
                                        error) != INTERNER_ABSENT;
    pthread_mutex_unlock(&collection->lock);
    return marked;
}

bool collection_is_decompressed(const struct collection *collection, uint64_t content)
{
    return interner_find(&collection->decompressed, &content, sizeof content) != INTERNER_ABSENT;
}

bool collection_mark_unpacked(struct collection *collection, collection_node parent,
                              gammafs_bytes name, gammafs_error *error)
{
    uint64_t number = 0;
    pthread_mutex_lock(&collection->lock);
    bool marked = interner_add(&collection->names, name.bytes, name.length, &number, error);
    const struct node_key key = {collection->nodes[parent].inode, (uint32_t)number};
    marked = marked && interner_add(&collection->unpacked, &key, sizeof key, &number, error);
    pthread_mutex_unlock(&collection->lock);
    for (; collection != NULL; collection = collection->trunk)
        collection->has_unpacked = true;
    return marked;
}

bool collection_is_unpacked(const struct collection *collection, collection_node parent,
                            gammafs_bytes name)
{
    const uint64_t number = interner_find(&collection->names, name.bytes, name.length);
    const struct node_key key = {collection->nodes[parent].inode, (uint32_t)number};
    return number != INTERNER_ABSENT &&
           interner_find(&collection->unpacked, &key, sizeof key) != INTERNER_ABSENT;
}

static int compare_nodes(const void *first, const void *second, void *context)
{
    const struct collection *const *collection = context;
    return catalog_compare_names(collection_name(*collection, *(const uint64_t *)first),
                                 collection_name(*collection, *(const uint64_t *)second));
}

bool collection_children(const struct collection *collection, collection_node node,
                         struct numbers *children, gammafs_error *error)
{
    const size_t first = children->count;
    for (uint32_t child = collection_first_child(collection, node); child != 0;
         child = collection->nodes[child].next_sibling)
        if (!numbers_push(children, child, error))
            return false;
    if (children->count > first)
        qsort_r(children->values + first, children->count - first, sizeof *children->values,
                compare_nodes, (void *)&collection);
    return true;
}

collection_node collection_only_child(const struct collection *collection, collection_node node)
{
    const uint32_t child = collection_first_child(collection, node);
    return child != 0 && collection->nodes[child].next_sibling == 0 ? child : COLLECTION_NO_NODE;
}

collection_node collection_only_folder(const struct collection *collection, collection_node node)
{
    const collection_node child = collection_only_child(collection, node);
    if (child == COLLECTION_NO_NODE || !S_ISDIR(collection_attributes(collection, child)->mode))
        return COLLECTION_NO_NODE;
    return child;
}

void collection_hoist(struct collection *collection, collection_node node, collection_node folder)
{
    collection->nodes[node].inode = collection->nodes[folder].inode;
    for (uint32_t child = collection_first_child(collection, node); child != 0;
         child = collection->nodes[child].next_sibling)
        collection->nodes[child].parent = (uint32_t)node;
}

uint64_t collection_content_size(const struct collection *collection, uint64_t content)
{
    return content == CONTENT_NONE ? 0 : spool_describe(collection->spool, content).size;
}

bool collection_read_content(const struct collection *collection, uint64_t content, uint64_t offset,
                             size_t length, uint8_t *bytes, gammafs_error *error)
{
    return length == 0 ||
           spool_read_content(collection->spool, content, offset, length, bytes, error);
}

/* ---- Anchors ---- */

/* Adds a node to `parent` for each child that `piece` lists. */
static bool put_slots(struct collection *collection, collection_node parent,
                      const struct attributes *inherited, uint64_t piece, gammafs_error *error)
{
    const struct tree_slots slots = shared_trees_slots(&collection->trees, piece);
    for (size_t index = 0; index < slots.count && !failed(error); index++) {
        const struct tree_slot slot = slots.items[index];
        if (slot.kind == SLOT_RUN) {
            put_slots(collection, parent, inherited, slot.target, error);
            continue;
        }
        struct attributes attributes = *inherited;
        attributes.mode = catalog_slot_mode(slot.kind) ^ slot.unusual_mode;
        attributes.content = slot_content(slot.kind, slot.target);
        attributes.tree = slot.kind == SLOT_DIRECTORY ? slot.target + 1 : 0;
        if (slot.kind == SLOT_SYMLINK)
            attributes.link_target = interner_get(&collection->trees.values, slot.target);
        /* The name is in the table already, so adding the entry does not move its bytes. */
        collection_put(collection, parent, interner_get(&collection->names, slot.name), &attributes,
                       NULL, error);
    }
    return !failed(error);
}

bool collection_open_anchor(struct collection *collection, collection_node node,
                            gammafs_error *error)
{
    struct attributes *own = &collection_inode_of(collection, node)->attributes;
    struct attributes inherited = *own;
    inherited.xattr_count = 0;
    own->tree = 0;
    return inherited.tree == 0 ||
           put_slots(collection, node, &inherited, inherited.tree - 1, error);
}

/* ---- Grafting a branch ---- */

struct graft {
    const struct collection *branch;
    collection_node *copies;    /* for each inode of the branch its node in the trunk, or 0 */
    struct numbers directories; /* of the branch, whose children are still to be copied */
};

static bool copy_entry(struct graft *graft, collection_node node, collection_node parent,
                       gammafs_bytes name, gammafs_error *error)
{
    struct collection *trunk = graft->branch->trunk;
    const struct attributes *attributes = collection_attributes(graft->branch, node);
    collection_node *copy = &graft->copies[collection_inode(graft->branch, node)];
    if (*copy != COLLECTION_ROOT)
        return collection_link(trunk, parent, name, *copy, error);
    return collection_put(trunk, parent, name, attributes, copy, error) &&
           (!S_ISDIR(attributes->mode) || numbers_push(&graft->directories, node, error));
}

bool collection_graft(const struct collection *branch, collection_node top, collection_node parent,
                      gammafs_bytes name, gammafs_error *error)
{
    struct graft graft = {.branch = branch,
                          .copies =
                              allocate_zeroed(branch->inode_count, sizeof *graft.copies, error)};
    bool copied = graft.copies != NULL && copy_entry(&graft, top, parent, name, error);
    while (copied && graft.directories.count > 0) {
        const collection_node directory = graft.directories.values[--graft.directories.count];
        const collection_node copy = graft.copies[collection_inode(branch, directory)];
        for (uint32_t child = collection_first_child(branch, directory); copied && child != 0;
             child = branch->nodes[child].next_sibling)
            copied = copy_entry(&graft, child, copy, collection_name(branch, child), error);
    }
    numbers_free(&graft.directories);
    free(graft.copies);
    return copied;
}
