fasta_tests = executable('fasta_tests',
  'edits_test.c', 'genome.c', 'hostile_test.c', 'layout_test.c', 'primer_test.c',
  'recognise_test.c', 'screen_test.c', 'utf16_test.c',
  dependencies: test_dependencies)
test('fasta', fasta_tests, suite: ['fasta', 'rounds'], timeout: 120)

foreach name : ['assay', 'flips', 'index', 'misread', 'pattern_file', 'pitfalls', 'primer_table',
    'printed', 'screen', 'tools']
  test('fasta_' + name, find_program(name + '_test.sh'), timeout: 120,
    suite: name == 'screen' ? ['fasta', 'threads'] : 'fasta',
    env: shell_environment, depends: gammafs_command)
endforeach

foreach name : ['large_blast', 'large_gap', 'large_primers']
  test('fasta_' + name, find_program(name + '_test.sh'), suite: 'large', timeout: 1200,
    env: shell_environment, depends: gammafs_command)
endforeach
