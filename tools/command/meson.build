# The tests start the command thousands of times, and so linked it starts a third sooner.
command_link_args = []
if get_option('b_sanitize') == 'address,undefined' and compiler.get_id() == 'gcc'
  command_link_args = ['-static-libasan', '-static-libubsan', '-no-pie']
endif

gammafs_command = executable('gammafs',
  'add.c',
  'cat.c',
  'command.c',
  'escape.c',
  'extract.c',
  'info.c',
  'ls.c',
  'main.c',
  'mount.c',
  'mount_daemon.c',
  'mount_helper.c',
  'mount_point.c',
  'pack.c',
  'pack_options.c',
  'pattern_file.c',
  'pattern_text.c',
  'remove.c',
  'upgrade.c',
  'search.c',
  'search_advice.c',
  'search_flags.c',
  'search_help.c',
  'search_options.c',
  'search_target.c',
  'unmount.c',
  'verify.c',
  'watch.c',
  c_args: strict_warnings,
  link_args: command_link_args,
  dependencies: [fs_dependency, index_dependency],
  install: true)
