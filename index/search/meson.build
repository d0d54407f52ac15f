index_sources += files('boundaries.c', 'boundaries_verify.c', 'boundaries_writer.c', 'confirm.c',
  'exact_matcher.c', 'grid.c', 'locate.c', 'minimizer_map.c', 'search_index.c', 'self_index.c', 'sources.c',
  'sources_writer.c', 'split_filter.c', 'text_api.c', 'zfast_trie.c')
