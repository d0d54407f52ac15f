foreach name : ['checkouts', 'corruption', 'isolation', 'omissions', 'repositories', 'revisions']
  test('source_git_' + name, find_program(name + '.sh'), suite: 'source', env: shell_environment,
    depends: gammafs_command, timeout: 120)
endforeach
