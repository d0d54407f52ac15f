index_sources += files(
  'candidates.c',
  'seed_list.c',
  'seeds.c',
)
