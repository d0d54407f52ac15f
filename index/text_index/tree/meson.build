index_sources += files(
  'block_search.c',
  'chasing.c',
  'fingerprint.c',
  'gamma_tree.c',
  'karp_rabin.c',
  'leaves.c',
  'marking.c',
  'origins.c',
  'tree_builder.c',
  'tree_tables.c',
  'window_sieve.c',
)
