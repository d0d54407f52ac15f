index_sources += files(
  'attributes.c',
  'backend_rows.c',
  'backend_shared.c',
  'backend_walks.c',
  'catalog.c',
  'cursor.c',
  'files.c',
  'fold.c',
  'release_name.c',
  'rules.c',
  'snapshots.c',
  'verify.c',
)
