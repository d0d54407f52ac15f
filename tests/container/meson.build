test('container',
  executable('container_test', 'layers_test.c', 'parity_test.c', 'bad_sectors_test.c',
    'noise_image.c',
    link_args: '-Wl,--wrap=pread64',
    dependencies: [test_dependencies, trust_dependencies]),
  suite: 'rounds',
  timeout: 120)

test('large parity',
  executable('large_parity_test', 'large_parity_test.c', 'noise_image.c',
    link_args: '-Wl,--wrap=pread64',
    dependencies: [test_dependencies, trust_dependencies]),
  suite: 'large',
  timeout: 600)

test('power cuts',
  executable('power_cut_test', 'power_cut_test.c', 'journal.c',
    link_args: '-Wl,--wrap=pwrite64,--wrap=ftruncate64,--wrap=fsync,--wrap=rename',
    dependencies: [test_dependencies, trust_dependencies]),
  suite: 'rounds',
  timeout: 120)

foreach name : ['appending', 'healing']
  test(name, find_program(name + '.sh'), env: shell_environment, depends: gammafs_command,
    timeout: 120)
endforeach
