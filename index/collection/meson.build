index_sources += files(
  'collection.c',
  'interner.c',
  'sparse.c',
  'spool.c',
)
