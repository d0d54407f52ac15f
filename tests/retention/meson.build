foreach name : ['cron', 'prune', 'remove']
  test('retention_' + name, find_program(name + '.sh'), suite: 'retention', timeout: 120,
    env: shell_environment, depends: gammafs_command)
endforeach

test('retention_rules', find_program('rules.sh'), args: ['oracle', '60'],
  suite: ['retention', 'sweeps'], timeout: 120, env: shell_environment, depends: gammafs_command)
test('retention_rules_of_restic', find_program('rules.sh'), args: ['restic', '40'],
  suite: 'large', timeout: 1800, env: shell_environment, depends: gammafs_command)
