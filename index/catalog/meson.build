index_sources += files(
  'attributes.c',
  'backend/rows.c',
  'backend/shared.c',
  'backend/walks.c',
  'catalog.c',
  'cursor.c',
  'files.c',
  'fold.c',
  'release_name.c',
  'rules.c',
  'snapshots.c',
  'verify.c',
)
