index_sources = []
index_dependencies = [dependency('threads'), dependency('libzstd', version: '>=1.5.4'), dependency('libxxhash')]

# Each folder adds its sources, and the libraries that it alone needs.
foreach folder : ['support', 'format', 'kernels', 'container', 'text_index', 'content', 'catalog',
                  'fasta', 'utf16', 'dna', 'image', 'query', 'view', 'history',
                  'collection', 'source', 'pack', 'restore']
  subdir(folder)
endforeach

index_library = static_library('index', index_sources,
  c_args: strict_warnings,
  dependencies: index_dependencies,
  gnu_symbol_visibility: 'hidden',
  pic: true)

index_dependency = declare_dependency(
  link_with: index_library,
  include_directories: include_directories('.'),
  dependencies: index_dependencies)

# The command links the static library, which starts faster. Other programs get this one. The
# soname changes only if a program built against an earlier release would stop working, and the
# second number of the version counts the releases that added to it.
shared_index_library = shared_library('gammafs',
  link_whole: index_library,
  dependencies: index_dependencies,
  version: '1.2.0',
  soversion: 1,
  install: true)
install_headers('gammafs.h')
import('pkgconfig').generate(
  name: 'gammafs',
  description: 'A compressed self-index over a tree of files',
  libraries: ['-L${libdir}', '-lgammafs'],
  install_dir: get_option('libdir') / 'pkgconfig')
