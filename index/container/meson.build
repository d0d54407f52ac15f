index_sources += files(
  'codec.c',
  'column.c',
  'container.c',
  'read_ahead.c',
  'table_sink.c',
  'writer.c',
)
