index_sources += files(
  'builder.c', 'draft.c', 'layout.c', 'lines.c', 'place.c', 'primer.c', 'primer_locate.c', 'read.c',
  'region.c', 'seeds.c', 'unwrap.c', 'upper_case.c', 'verify.c')
