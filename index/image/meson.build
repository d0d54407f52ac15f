index_sources += files(
  'image.c',
)
