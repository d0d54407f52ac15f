test('golden images', find_program('golden_test.sh'),
  env: shell_environment,
  depends: gammafs_command,
  suite: 'sweeps',
  timeout: 120)

test('golden coverage',
  executable('coverage_test', 'coverage_test.c',
    dependencies: [test_dependencies, trust_dependencies]),
  workdir: meson.current_source_dir(),
  timeout: 60)
