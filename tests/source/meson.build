foreach name : ['archives', 'decompress', 'differential', 'exclude', 'git', 'several', 'tar', 'top_folder',
                'unpack', 'walking', 'zip']
  test('source_' + name, find_program(name + '.sh'), env: shell_environment,
    suite: name == 'differential' ? ['source', 'sweeps'] : 'source',
    depends: gammafs_command, timeout: 120)
endforeach

subdir('git')
