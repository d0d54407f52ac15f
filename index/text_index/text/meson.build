index_sources += files(
  'mapping.c',
  'text.c',
)
