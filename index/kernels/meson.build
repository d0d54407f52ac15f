index_sources += files('avx2.c', 'kernels.c', 'portable.c')
