index_sources += files(
  'confirm.c',
  'exact_matcher.c',
  'latest.c',
  'locate.c',
)
