test('core', executable('test_core',
    'indexed.c', 'test_columns.c', 'test_frames.c', 'test_kernels.c', 'test_map.c', 'test_search.c',
    'test_sieve.c', 'test_text.c', 'test_tree.c',
    dependencies: test_dependencies),
  suite: 'rounds',
  timeout: 120)

test('read ahead', executable('test_read_ahead', 'test_read_ahead.c',
    link_args: '-Wl,--wrap=pread64',
    dependencies: test_dependencies),
  timeout: 60)

test('frame cache',
  executable('test_frame_cache', 'test_frame_cache.c', dependencies: test_dependencies),
  suite: 'threads',
  timeout: 60)

test('similar order', executable('test_similar_order', 'test_similar_order.c',
    link_args: '-Wl,--wrap=sketch_distance,--wrap=sketches_resemble',
    dependencies: test_dependencies),
  suite: 'sweeps',
  timeout: 120)

test('long history',
  executable('test_long_history', 'test_long_history.c', dependencies: test_dependencies),
  timeout: 60)
