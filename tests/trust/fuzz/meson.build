# The script `run` sets this flag. Any other build gets programs that replay the corpus.
with_libfuzzer = get_option('c_args').contains('-fsanitize=fuzzer-no-link')

fuzz_sources = {
  'attractor_file': attractor_oracle,
  'copies': [],
  'fasta_layout': [],
  'image': [],
  'magic_path': fs_parser_sources,
  'patch': [],
  'primer_table': pattern_file_sources,
  'regex_literals': [],
}

foreach name, sources : fuzz_sources
  target = executable('fuzz_' + name, name + '.c', sources, with_libfuzzer ? [] : 'replay.c',
    include_directories: include_directories('../../../fs', '../../../tools/command'),
    c_args: '-DGOLDEN="@0@"'.format(meson.current_source_dir() / '../golden'),
    link_args: with_libfuzzer ? '-fsanitize=fuzzer' : [],
    dependencies: trust_dependencies)
  test('replay ' + name, target,
    args: meson.current_source_dir() / 'corpus' / name / '*',
    timeout: 120)
endforeach
