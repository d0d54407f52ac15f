test('core', executable('test_core',
    'indexed.c', 'test_columns.c', 'test_kernels.c', 'test_map.c', 'test_search.c', 'test_tree.c',
    dependencies: test_dependencies),
  timeout: 120)
