trust_includes = include_directories('..')
trust_dependencies = [index_dependency, declare_dependency(
  include_directories: trust_includes,
  link_with: static_library('trust', 'parts.c', 'exercise.c', 'sample.c', 'grown.c',
    'fuzz/mutation.c', '../container/files.c',
    include_directories: trust_includes,
    dependencies: index_dependency))]

test('hostile images',
  executable('hostile_test', 'hostile_test.c', dependencies: [test_dependencies, trust_dependencies]),
  workdir: meson.current_source_dir() / 'golden',
  timeout: 120)

test('costs of damage',
  executable('damage_test', 'damage_test.c', 'answers.c', 'costs.c',
    dependencies: [test_dependencies, trust_dependencies]),
  workdir: meson.current_source_dir() / 'golden',
  timeout: 120)

test('segments', find_program('segments_test.sh'),
  env: shell_environment,
  depends: gammafs_command,
  suite: 'sweeps',
  timeout: 120)

wrap_arguments = []
foreach name : ['pread64', 'pwrite64', 'ftruncate64', 'fsync', 'rename', 'renameat2', 'linkat',
                'open64', 'openat64', 'mmap64', 'munmap']
  wrap_arguments += '-Wl,--wrap=' + name
endforeach

faults_test = executable('faults_test', 'faults_test.c', 'heap.c', 'operations.c', 'process_calls.c',
  'system_calls.c',
  link_args: [wrap_arguments, '-Wl,--wrap=socketpair,--wrap=memfd_create,--wrap=posix_spawnp'],
  dependencies: trust_dependencies)
# glibc keeps a heap block with each stack that it caches, so one more thread at a time than ever
# before would count as a leak.
without_stack_cache = {'GLIBC_TUNABLES': 'glibc.pthread.stack_cache_size=0'}
foreach operation : ['pack', 'replace', 'add', 'append', 'merge', 'remove', 'prune',
                     'compact', 'search', 'verify', 'repair', 'mend', 'attractors', 'archive',
                     'questions', 'prune-refs']
  test('faults in ' + operation, faults_test, args: operation, env: without_stack_cache,
    timeout: 120)
endforeach
foreach operation : ['everywhere', 'git', 'large', 'refs', 'rolling']
  test('faults in ' + operation, faults_test, args: operation, env: without_stack_cache,
    suite: 'large', timeout: 600)
endforeach

gammafs_signalled = executable('gammafs_signalled', 'signal_step.c', 'system_calls.c',
  objects: gammafs_command.extract_all_objects(recursive: false),
  link_args: wrap_arguments,
  dependencies: [fs_dependency, index_dependency])
test('signals', find_program('signals_test.sh'),
  args: gammafs_signalled,
  env: shell_environment,
  suite: 'sweeps',
  depends: gammafs_command,
  timeout: 120)
test('large_crossing', find_program('large_crossing.sh'),
  args: gammafs_signalled,
  env: shell_environment,
  suite: 'large',
  depends: gammafs_command,
  timeout: 600)

subdir('fuzz')
subdir('golden')
