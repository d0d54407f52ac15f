index_sources += files(
  'block_search.c',
  'fingerprint.c',
  'frame.c',
  'gamma_tree.c',
  'karp_rabin.c',
  'leaves.c',
  'literals.c',
  'literals_writer.c',
  'origins.c',
  'prune.c',
  'tree_builder.c',
  'tree_tables.c',
)
