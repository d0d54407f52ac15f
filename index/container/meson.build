index_sources += files(
  'codec.c',
  'column.c',
  'packed.c',
  'store.c',
  'store_open.c',
  'table_sink.c',
  'writer.c',
)
