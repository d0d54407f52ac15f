fs_tests = executable('fs_tests',
  'test_magic_path.c', 'test_options.c', 'test_pattern_table.c', 'test_result_cache.c',
  dependencies: [fs_dependency, test_dependencies])
test('fs', fs_tests, suite: 'fs', timeout: 60)

# The daemon is what is tested: under a sanitizer, these clients would only ask it less.
unsanitized = ['b_sanitize=none']
fs_probe = executable('probe', 'probe.c', override_options: unsanitized)
fs_handle = executable('handle', 'handle.c', override_options: unsanitized)
fs_load = executable('load', 'load.c',
  override_options: unsanitized,
  include_directories: include_directories('..'),
  dependencies: [index_dependency.partial_dependency(includes: true), dependency('threads')])
fs_old_kernel = shared_module('old_kernel', 'old_kernel.c',
  name_prefix: '',
  override_options: unsanitized)

foreach name, suites : {
  'tree': ['fs'],
  'search': ['fs'],
  'modes': ['fs'],
  'lifecycle': ['fs'],
  'privileged': ['fs'],
  'access': ['fs'],
  'kill': ['fs'],
  'old_kernel': ['fs'],
  'splice': ['fs'],
  'manual': ['fs'],
  'scale': ['fs'],
  'interrupt': ['fs'],
  'history': ['fs'],
  'follow': ['fs', 'threads'],
  'follow_privileged': ['fs'],
  'load': ['fs', 'threads'],
  'large_directory': ['large'],
  'large_load': ['large'],
}
  test('mount ' + name, find_program(name + '.sh'),
    env: shell_environment,
    depends: [gammafs_command, fs_probe, fs_load, fs_old_kernel, fs_handle],
    suite: suites,
    timeout: suites.contains('large') ? 600 : 90)
endforeach

subdir('sources')
