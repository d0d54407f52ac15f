index_sources += files(
  'escape.c',
  'excerpt.c',
  'line_text.c',
  'pipeline.c',
  'pipeline_batch.c',
  'pipeline_stream.c',
  'printer.c',
  'search.c',
  'template.c',
  'template_cache.c',
  'view_history.c',
  'view_hits.c',
  'view_lines.c',
  'view_records.c',
  'view_totals.c',
)
subdir('notes')
