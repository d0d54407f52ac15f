foreach name : ['checkouts', 'corruption', 'isolation', 'omissions', 'repositories', 'revisions']
  test('source_git_' + name, find_program(name + '.sh'), env: shell_environment,
    suite: name in ['checkouts', 'repositories', 'revisions'] ? ['source', 'sweeps'] : 'source',
    depends: gammafs_command, timeout: 120)
endforeach
