index_sources += files(
  'error.c',
  'file.c',
  'interner.c',
  'job.c',
  'library.c',
  'memory.c',
  'raw_file.c',
)
