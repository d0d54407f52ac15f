index_sources += files('builder.c', 'utf16.c')
