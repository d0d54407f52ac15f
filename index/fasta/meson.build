index_sources += files(
  'alphabet.c', 'builder.c', 'draft.c', 'layout.c', 'lines.c', 'place.c', 'primer.c',
  'primer_locate.c', 'read.c', 'recognise.c', 'region.c', 'seeds.c', 'unwrap.c', 'upper_case.c',
  'verify.c')
