index_sources += files(
  'boundaries.c',
  'boundaries_writer.c',
  'excerpt.c',
  'grid.c',
  'sources.c',
  'split_filter.c',
  'zfast_trie.c',
)
