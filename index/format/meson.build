index_sources += files('sections.c')
