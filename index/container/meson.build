index_sources += files(
  'codec.c',
  'column.c',
  'container.c',
  'container_open.c',
  'packed.c',
  'table_sink.c',
  'writer.c',
)
