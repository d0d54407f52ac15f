fuse_dependency = dependency('fuse3', version: '>= 3.14')

# The parsers of magic paths know nothing of FUSE, so that tests and fuzzers can link them alone.
fs_parser_sources = files('search/hit_name.c', 'search/magic_path.c')

fs_library = static_library('fs', fs_parser_sources,
  files('filesystem.c', 'inode_map.c',
        'follow/follower.c', 'follow/outdated.c', 'follow/states.c', 'search/history.c',
        'search/match_tree.c', 'search/pattern_directory.c', 'search/pattern_table.c',
        'search/result_cache.c', 'search/results.c', 'search/search_directory.c',
        'search/spill_buffer.c', 'search/view_size.c',
        'session/operations.c', 'session/options.c', 'session/session.c',
        'tree/fasta_index.c', 'tree/packed_tree.c', 'tree/page_writer.c', 'tree/readahead.c',
        'tree/xattrs.c'),
  c_args: strict_warnings,
  dependencies: [index_dependency.partial_dependency(includes: true), fuse_dependency])

fs_dependency = declare_dependency(
  link_with: fs_library,
  include_directories: include_directories('.'),
  dependencies: [index_dependency, fuse_dependency])
