test_dependencies = [index_dependency, criterion,
  declare_dependency(include_directories: include_directories('.'))]

# Each folder declares its own suites.
foreach folder : ['support', 'core', 'attractor', 'pack', 'import', 'restore', 'fasta', 'query', 'fs',
                  'trust', 'install']
  subdir(folder)
endforeach
