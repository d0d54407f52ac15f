project('gammafs', 'c',
  version: '1.0.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

compiler = meson.get_compiler('c')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64',
  '-DGAMMAFS_VERSION="@0@"'.format(meson.project_version()), language: 'c')

# The source's type checker. Tests are built without it.
strict_warnings = compiler.get_supported_arguments(
  '-Wconversion', '-Wsign-conversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes',
  '-Wold-style-definition', '-Wcast-qual', '-Wwrite-strings', '-Wformat=2', '-Wundef', '-Wvla',
  '-Wpointer-arith', '-Wimplicit-fallthrough') + ['-Werror']

subdir('index')
subdir('fs')
subdir('tools')

criterion = dependency('criterion', required: get_option('tests'))
if criterion.found()
  subdir('tests')
endif
