index_sources += files(
  'escape.c',
  'excerpt.c',
  'printer.c',
  'view_history.c',
  'view_hits.c',
  'view_lines.c',
  'view_totals.c',
)
