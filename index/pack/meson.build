index_sources += files(
  'advice.c',
  'catalog_writer.c',
  'contents_writer.c',
  'lock.c',
  'mapping.c',
  'numbering.c',
  'output.c',
  'pack.c',
  'packing.c',
  'reload.c',
  'revise.c',
  'text_layout.c',
)
