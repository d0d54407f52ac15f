attractor_oracle = files('oracle.c')

test('attractor', executable('attractor_test',
    'files_test.c', 'images_test.c', 'producers_test.c', 'schemes.c', attractor_oracle,
    dependencies: test_dependencies),
  suite: 'rounds',
  timeout: 120)

test('attractor manual', find_program('manual_test.sh'),
  env: shell_environment,
  depends: gammafs_command,
  timeout: 60)
