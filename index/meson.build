index_sources = []
index_dependencies = [dependency('threads'), dependency('libzstd'), dependency('libxxhash')]

# Each folder adds its sources, and the libraries that it alone needs.
foreach folder : ['support', 'kernels', 'image', 'attractor', 'tree', 'search', 'catalog', 'fasta',
                  'query', 'import', 'pack', 'restore']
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
