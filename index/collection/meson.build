index_sources += files(
  'collection.c',
  'shared_trees.c',
  'sparse.c',
  'spool.c',
)
