index_sources += files(
  'file_sample.c',
  'notes.c',
  'odd_files.c',
  'pattern_intent.c',
)
