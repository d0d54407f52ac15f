index_sources += files(
  'fingerprints.c',
  'image.c',
  'text.c',
)
