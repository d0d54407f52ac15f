index_sources += files(
  'anchor.c',
  'branch.c',
  'collection.c',
  'hole_finder.c',
  'shared_trees.c',
  'sparse.c',
  'spool.c',
  'spool_read.c',
  'spool_store.c',
)
