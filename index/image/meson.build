index_sources += files('codec.c', 'column.c', 'store.c', 'store_open.c', 'writer.c')
