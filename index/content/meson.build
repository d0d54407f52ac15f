index_sources += files(
  'contents.c',
  'hash_index.c',
  'holes.c',
  'oriented.c',
  'oriented_locate.c',
  'stamps.c',
)
