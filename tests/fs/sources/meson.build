foreach name : ['handles', 'owners', 'sources']
  test('mount ' + name, find_program(name + '.sh'),
    env: shell_environment, depends: [gammafs_command, fs_handle], suite: 'fs', timeout: 90)
endforeach
