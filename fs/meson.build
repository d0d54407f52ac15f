fuse_dependency = dependency('fuse3', version: '>= 3.14')

# The parsers of magic paths know nothing of FUSE, so that tests and fuzzers can link them alone.
fs_parser_sources = files('hit_name.c', 'magic_path.c')

fs_library = static_library('fs', fs_parser_sources,
  files('caller.c', 'export.c', 'fasta_index.c', 'filesystem.c', 'help.c', 'hit_entries.c',
        'image_file.c', 'listing.c', 'match_tree.c', 'operations.c', 'options.c', 'packed_tree.c',
        'page_writer.c',
        'page_writer_process.c', 'parallel_lookups.c', 'pattern_directory.c', 'pattern_result.c',
        'pattern_table.c', 'preloader.c', 'readahead.c', 'result_cache.c', 'search_directory.c',
        'session.c', 'spill_buffer.c', 'view_size.c', 'xattrs.c'),
  c_args: strict_warnings,
  dependencies: [index_dependency.partial_dependency(includes: true), fuse_dependency])

fs_dependency = declare_dependency(
  link_with: fs_library,
  include_directories: include_directories('.'),
  dependencies: [index_dependency, fuse_dependency])
