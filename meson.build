project('gammafs', 'c',
  version: '3.0.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'])

compiler = meson.get_compiler('c')
# The text is mapped whole while packing, and fingerprints need 128-bit products.
if compiler.sizeof('void *') != 8
  error('gammafs needs a 64-bit processor')
endif
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64',
  '-DGAMMAFS_VERSION="@0@"'.format(meson.project_version()), language: 'c')

# The source's type checker. Tests are built without it.
strict_warnings = compiler.get_supported_arguments(
  '-Wconversion', '-Wsign-conversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes',
  '-Wold-style-definition', '-Wcast-qual', '-Wwrite-strings', '-Wformat=2', '-Wundef', '-Wvla',
  '-Wpointer-arith', '-Wimplicit-fallthrough')
# Each new compiler finds new warnings, and those must not stop a user's build.
if get_option('fatal_warnings')
  strict_warnings += '-Werror'
endif

subdir('index')
subdir('fs')
subdir('tools')

criterion = dependency('criterion', required: get_option('tests'))
if criterion.found()
  subdir('tests')
endif
