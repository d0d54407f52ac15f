foreach name : ['archives', 'decompress', 'differential', 'exclude', 'git', 'several', 'tar', 'top_folder',
                'unpack', 'walking', 'zip']
  test('source_' + name, find_program(name + '.sh'), env: shell_environment,
    suite: ['source'] + {'differential': ['sweeps'], 'unpack': ['threads']}.get(name, []),
    depends: gammafs_command, timeout: 120)
endforeach

subdir('git')
