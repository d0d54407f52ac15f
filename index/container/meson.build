index_sources += files(
  'codec.c',
  'column.c',
  'container.c',
  'table_sink.c',
  'writer.c',
)
