index_sources += files(
  'anchor.c',
  'branch.c',
  'collection.c',
  'interner.c',
  'shared_trees.c',
  'sparse.c',
  'spool.c',
)
