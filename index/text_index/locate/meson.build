index_sources += files(
  'confirm.c',
  'lines.c',
  'locate.c',
)
