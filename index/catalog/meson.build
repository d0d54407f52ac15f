index_sources += files(
  'catalog.c',
  'place.c',
  'rules.c',
  'snapshots.c',
  'version_order.c',
)
