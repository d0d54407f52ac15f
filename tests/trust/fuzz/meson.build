# The script `run` sets this flag. Any other build gets programs that replay the corpus.
with_libfuzzer = get_option('c_args').contains('-fsanitize=fuzzer-no-link')

fuzz_sources = {
  'archive': [],
  'attractor_file': attractor_oracle,
  'column': [],
  'copies': [],
  'expression': [],
  'fasta_layout': [],
  'git_pack': [],
  'image': [],
  'list_file': list_file_sources,
  'magic_path': fs_parser_sources,
  'patch': [],
  'revision': [],
  'sequences': [],
  'times': [],
}

golden_argument = '-DGOLDEN="@0@"'.format(meson.current_source_dir() / '../golden')
fuzz_library = static_library('fuzz', 'fuzz.c', with_libfuzzer ? [] : 'replay.c',
  c_args: golden_argument,
  dependencies: trust_dependencies)

without_git = []
foreach name : ['start', 'send_line', 'peek', 'close']
  without_git += '-Wl,--wrap=git_process_' + name
endforeach

foreach name, sources : fuzz_sources
  target = executable('fuzz_' + name, name + '.c', sources,
    include_directories: include_directories('../../../fs', '../../../tools/command'),
    c_args: golden_argument,
    link_with: fuzz_library,
    link_args: (with_libfuzzer ? ['-fsanitize=fuzzer'] : []) + (name == 'git_pack' ? without_git : []),
    dependencies: trust_dependencies)
  test('replay ' + name, target,
    args: meson.current_source_dir() / 'corpus' / name / '*',
    timeout: 120)
endforeach
