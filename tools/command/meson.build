# The tests start the command thousands of times, and with these flags it starts a third sooner.
command_link_args = []
if get_option('b_sanitize') == 'address,undefined' and compiler.get_id() == 'gcc'
  command_link_args = ['-static-libasan', '-no-pie']
endif

# The readers of patterns and globs need only report() of the command, so that a fuzzer can link
# them alone.
list_file_sources = files('exclude_file.c', 'input.c', 'patterns/pattern_file.c',
  'patterns/pattern_list.c', 'pattern_text.c', 'patterns/primer_pairs.c',
  'patterns/primer_table.c', 'patterns/rule_file.c', 'patterns/table.c')

gammafs_command = executable('gammafs',
  'add.c',
  'affected.c',
  'cat.c',
  'command.c',
  'diff.c',
  'extract.c',
  'find.c',
  'info.c',
  'ls.c',
  'main.c',
  'pack.c',
  'pack_options.c',
  'prune.c',
  'repair.c',
  'rewrite.c',
  'runs.c',
  'search_target.c',
  'snapshots.c',
  'selection.c',
  'verify.c',
  'versions.c',
  'watch.c',
  'mount/mount.c',
  'mount/mount_point.c',
  'mount/unmount.c',
  'search/option_table.c',
  'search/options.c',
  'search/repeats.c',
  'search/search.c',
  list_file_sources,
  c_args: strict_warnings,
  link_args: command_link_args,
  dependencies: [fs_dependency, index_dependency],
  install: true)
