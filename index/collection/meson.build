index_sources += files(
  'collection.c',
  'image_trees.c',
  'shared_trees.c',
  'sparse.c',
  'spool.c',
)
