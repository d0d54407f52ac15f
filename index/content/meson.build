index_sources += files(
  'contents.c',
)
