index_sources += files(
  'calendar.c',
  'compression.c',
  'error.c',
  'escape.c',
  'file.c',
  'interner.c',
  'job.c',
  'library.c',
  'memory.c',
  'raw_file.c',
  'spill.c',
  'utf8.c',
)
