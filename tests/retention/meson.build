foreach name : ['cron', 'dropped', 'guide', 'prune', 'remove']
  test('retention_' + name, find_program(name + '.sh'), suite: 'retention', timeout: 120,
    env: shell_environment, depends: gammafs_command)
endforeach

test('retention_erase',
  executable('erase_test', 'erase_test.c', dependencies: [test_dependencies, trust_dependencies]),
  suite: 'retention', timeout: 120)

test('retention_model', find_program('model.sh'), args: ['1', '10'],
  suite: ['retention', 'sweeps'], timeout: 120, env: shell_environment, depends: gammafs_command)
test('retention_rules', find_program('rules.sh'), args: ['oracle', '60'],
  suite: ['retention', 'sweeps'], timeout: 120, env: shell_environment, depends: gammafs_command)
test('retention_rules_of_restic', find_program('rules.sh'), args: ['restic', '40'],
  suite: 'large', timeout: 1800, env: shell_environment, depends: gammafs_command)
test('retention_long_model', find_program('model.sh'), args: ['2', '300'],
  suite: 'large', timeout: 1800, env: shell_environment, depends: gammafs_command)
test('retention_year', find_program('large_year.sh'),
  suite: 'large', timeout: 3600, env: shell_environment, depends: gammafs_command)
test('retention_encrypted', find_program('guide.sh'), args: 'encrypted',
  suite: 'large', timeout: 600, env: shell_environment, depends: gammafs_command)
