index_sources += files('avx2.c', 'avx2_rows.c', 'kernels.c', 'portable.c')
