index_sources += files(
  'excerpt.c',
  'history_row.c',
  'line_sets.c',
  'matching_lines.c',
  'pipeline.c',
  'printer.c',
  'search.c',
  'snapshot_search.c',
  'template.c',
  'view_history.c',
  'view_hits.c',
  'view_lines.c',
  'view_log.c',
  'view_records.c',
  'view_totals.c',
)
subdir('notes')
