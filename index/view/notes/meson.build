index_sources += files(
  'file_kind.c',
  'file_sample.c',
  'notes.c',
  'pattern_intent.c',
)
