index_sources += files(
  'candidates.c',
  'groups.c',
  'line_pass.c',
  'seeds.c',
  'window_pass.c',
)
