foreach name : ['extract', 'lost_parts', 'salvage', 'verify']
  test('restore_' + name, find_program(name + '.sh'), env: shell_environment,
    suite: name == 'extract' ? ['restore', 'threads'] : 'restore',
    depends: gammafs_command, timeout: 120)
endforeach

test('restore_damage',
  executable('damage', 'damage.c', 'probes.c', dependencies: [test_dependencies, trust_dependencies]),
  suite: 'restore', timeout: 120)

test('restore_copies', find_program('copies.sh'), suite: 'restore', env: shell_environment,
  depends: [gammafs_command,
    shared_module('few_links', 'few_links.c', name_prefix: '', override_options: ['b_sanitize=none'])])
