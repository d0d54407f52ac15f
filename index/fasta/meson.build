index_sources += files(
  'builder.c',
  'fasta.c',
  'layout.c',
  'layout_builder.c',
  'lines.c',
  'place.c',
  'read.c',
  'recognise.c',
  'unwrap.c',
  'upper_case.c',
  'verify.c',
)
