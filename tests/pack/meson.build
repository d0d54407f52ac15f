# lacking_calls.c plays a file system without these.
lacking_arguments = []
foreach name : ['open64', 'link', 'linkat', 'renameat2', 'flock', 'fchmod', 'fchown', 'fgetxattr',
                'fsync', 'fallocate64', 'pwrite64', 'mmap64']
  lacking_arguments += '-Wl,--wrap=' + name
endforeach

pack_tests = executable('pack_tests',
  'catalog_test.c', 'changing_source_test.c', 'collection_test.c', 'holes_test.c',
  'lacking_calls.c', 'output_test.c', 'revise_test.c', 'source_tree.c',
  link_args: lacking_arguments,
  dependencies: test_dependencies)
test('pack', pack_tests, suite: ['pack', 'threads'], timeout: 120)

# These cases judge sizes, for which they pack megabytes: too slow for the suite 'threads'.
test('pack_likeness',
  executable('likeness_test', 'likeness_test.c', 'source_tree.c', dependencies: test_dependencies),
  suite: 'pack', timeout: 120)

test('pack_nights',
  executable('nights_test', 'hash_index_test.c', 'nights_test.c', 'source_tree.c',
    dependencies: test_dependencies),
  suite: ['pack', 'rounds', 'threads'], timeout: 120)

test('pack_edits',
  executable('edits_test', 'edits_test.c', 'source_tree.c', dependencies: test_dependencies),
  suite: ['pack', 'rounds'], timeout: 120)

test('pack_shared_trees',
  executable('shared_trees_test', 'shared_trees_test.c',
    dependencies: [test_dependencies, trust_dependencies]),
  suite: 'pack', timeout: 120)

foreach name : ['commands', 'converting', 'holes', 'options', 'pieces', 'sources', 'writers']
  test('pack_' + name, find_program(name + '.sh'), timeout: 120,
    suite: name == 'holes' ? ['pack', 'sweeps'] : 'pack',
    env: shell_environment, depends: gammafs_command)
endforeach

test('pack_scratch', find_program('large_scratch.sh'), suite: 'large', timeout: 1800,
  env: shell_environment, depends: gammafs_command)

test('pack_extremes', find_program('large_extremes.sh'), suite: 'large', timeout: 1800,
  env: shell_environment, depends: gammafs_command)
