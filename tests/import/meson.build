foreach name : ['archives', 'decompress', 'git']
  test('import_' + name, find_program(name + '.sh'), suite: 'import', env: shell_environment,
    depends: gammafs_command, timeout: 120)
endforeach
