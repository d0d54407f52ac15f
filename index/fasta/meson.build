index_sources += files(
  'builder.c',
  'fasta.c',
  'flips.c',
  'layout.c',
  'lines.c',
  'locate.c',
  'misread.c',
  'orient.c',
  'read.c',
)
