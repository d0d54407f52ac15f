index_sources += files(
  'amplicons.c',
  'expressions.c',
  'finder.c',
  'fixed.c',
  'genes.c',
  'matchers.c',
  'primers.c',
  'reader.c',
)
