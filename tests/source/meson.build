foreach name : ['archives', 'decompress', 'differential', 'git', 'several', 'tar', 'unpack',
                'walking', 'zip']
  test('source_' + name, find_program(name + '.sh'), suite: 'source', env: shell_environment,
    depends: gammafs_command, timeout: 120)
endforeach

subdir('git')
