index_sources += files(
  'contents.c',
  'oriented.c',
  'oriented_locate.c',
)
