index_sources += files(
  'anchors.c',
  'catalog.c',
  'children.c',
  'pieces.c',
  'place.c',
  'referrers.c',
  'release_name.c',
  'rules.c',
  'shared_walk.c',
  'snapshots.c',
  'verify_pieces.c',
  'version_order.c',
)
