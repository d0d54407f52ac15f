foreach name : ['affected', 'checkouts', 'corruption', 'deltas', 'diff', 'find', 'held', 'histories',
                'isolation', 'log', 'messages', 'names', 'omissions',
                'one_commit', 'refs', 'repositories', 'revisions', 'selections']
  test('source_git_' + name, find_program(name + '.sh'), env: shell_environment,
    suite: ['source'] + (name in ['checkouts', 'repositories', 'revisions'] ? ['sweeps'] : [])
      + (name == 'diff' ? ['threads'] : []),
    depends: gammafs_command, timeout: 120)
endforeach

foreach shape : [['nested', '70'], ['flat', '5000']]
  test('source_git_history_' + shape[0], find_program('large_history.sh'), args: shape[1],
    env: shell_environment, suite: 'large', depends: gammafs_command, timeout: 3600)
endforeach

test('source_git_large_versions', find_program('large_versions.sh'), suite: 'large', timeout: 600,
  env: shell_environment, depends: gammafs_command)

test('source_git_large_affected', find_program('large_affected.sh'), suite: 'large', timeout: 3600,
  env: shell_environment, depends: gammafs_command)
