index_sources += files(
  'attractor.c',
  'bwt.c',
  'collage.c',
  'grammar.c',
  'landmarks.c',
  'lz77.c',
  'macro.c',
  'positions.c',
  'scanner.c',
  'stream.c',
  'suffix_array.c',
  'window_table.c',
)

# Not linked, but loaded to sort suffixes, by the sonames that go with the headers.
divsufsort_sonames = {}
foreach name : ['divsufsort', 'divsufsort64']
  index_dependencies += dependency('lib' + name).partial_dependency(compile_args: true)
  soname = run_command('../../source/soname.sh', compiler.cmd_array(), name,
    check: true).stdout().strip()
  divsufsort_sonames += {'SONAME_' + name.to_upper(): '"@0@"'.format(soname)}
endforeach
configure_file(output: 'divsufsort_sonames.h', configuration: divsufsort_sonames)
