index_sources += files(
  'candidates.c',
  'seeds.c',
)
