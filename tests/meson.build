test_dependencies = [index_dependency, criterion,
  declare_dependency(include_directories: include_directories('.'))]
if get_option('b_sanitize') == 'thread'
  test_dependencies += declare_dependency(
    link_whole: static_library('sandbox_address', 'sandbox_address.c'))
endif

# Each folder declares its own suites, and may use the libraries of those before it.
foreach folder : ['support', 'core', 'attractor', 'trust', 'container', 'pack', 'source', 'restore',
                  'fasta', 'query', 'fs', 'retention', 'compatibility', 'install']
  subdir(folder)
endforeach
