index_sources += files(
  'confirm.c',
  'locate.c',
)
