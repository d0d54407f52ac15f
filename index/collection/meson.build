index_sources += files(
  'collection.c',
  'delta.c',
  'image_trees.c',
  'shared_trees.c',
  'sparse.c',
  'spool.c',
)
