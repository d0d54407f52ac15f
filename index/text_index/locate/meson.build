index_sources += files(
  'boundaries.c',
  'boundaries_verify.c',
  'boundaries_writer.c',
  'confirm.c',
  'exact_matcher.c',
  'excerpt.c',
  'grid.c',
  'locate.c',
  'sources.c',
  'sources_writer.c',
  'split_filter.c',
  'zfast_trie.c',
)
