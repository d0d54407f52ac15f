index_sources += files('attributes.c', 'catalog.c', 'contents.c', 'navigation.c', 'place.c',
  'rules.c', 'snapshots.c', 'verify.c', 'version_order.c')
