query_tests = executable('query_tests',
  'expressions.c', 'oracle.c', 'sample.c', 'test_expression_search.c', 'test_history.c',
  'test_hits.c', 'test_interface.c', 'test_literal_set.c', 'test_regex.c', 'test_regex_set.c',
  dependencies: test_dependencies)
test('query', query_tests, suite: ['query', 'rounds', 'threads'], timeout: 120)

print_expressions = executable('print_expressions', 'print_expressions.c', 'expressions.c',
  include_directories: include_directories('..', '../../index'))

line_pass_tests = executable('line_pass_tests', 'sample.c', 'test_line_pass.c',
  dependencies: test_dependencies)
test('line_pass', line_pass_tests, suite: ['query', 'rounds', 'threads'], timeout: 120,
  workdir: meson.current_source_dir() / '../trust/golden')

# Run by hand on a real collection.
executable('brute_force', 'brute_force.c', 'oracle.c',
  include_directories: include_directories('..'), dependencies: index_dependency)

sweeps = ['advice', 'effects', 'flags', 'globs', 'grep', 'long_line', 'notes']
foreach script : ['advice', 'command', 'conditions', 'effects', 'encodings', 'flags', 'frames', 'globs', 'grep',
                  'long_line', 'multiline', 'notes', 'recipes', 'rules', 'snapshots', 'symlinks', 'worst_cases']
  test('search_' + script, find_program(script + '.sh'), timeout: 120,
    suite: script in sweeps ? ['query', 'sweeps'] : 'query',
    env: shell_environment, depends: [gammafs_command, print_expressions])
endforeach

test('search_large_grep', find_program('large_grep.sh'), suite: 'large', timeout: 600,
  env: shell_environment, depends: [gammafs_command, print_expressions])
