index_sources += files(
  'branch.c',
  'collection.c',
  'interner.c',
  'sparse.c',
  'spool.c',
)
