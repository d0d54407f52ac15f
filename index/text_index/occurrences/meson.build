index_sources += files(
  'boundaries.c',
  'boundaries_verify.c',
  'boundaries_writer.c',
  'excerpt.c',
  'grid.c',
  'sources.c',
  'sources_writer.c',
  'split_filter.c',
  'zfast_trie.c',
)
