# For shell tests: test(NAME, find_program(SCRIPT), env: shell_environment, depends: gammafs_command)
shell_environment = {
  'GAMMAFS': meson.project_build_root() / 'tools' / 'command' / 'gammafs',
  'BUILD_ROOT': meson.project_build_root(),
}

test_dependencies += declare_dependency(
  link_with: static_library('fixture', 'fixture.c', dependencies: test_dependencies))
