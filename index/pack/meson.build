index_sources += files('advice.c', 'catalog_writer.c', 'collection.c', 'contents_writer.c',
  'interner.c', 'lock.c', 'mapping.c', 'outline.c', 'output.c', 'pack.c', 'packing.c', 'reload.c',
  'revise.c', 'sparse.c', 'spool.c', 'text_layout.c')
