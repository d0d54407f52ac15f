index_sources += files(
  'contents.c',
  'holes.c',
  'oriented.c',
  'oriented_locate.c',
)
