index_sources += files(
  'candidates.c',
  'line_pass.c',
  'seeds.c',
)
