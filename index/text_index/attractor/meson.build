index_sources += files(
  'attractor.c',
  'bwt.c',
  'collage.c',
  'grammar.c',
  'lz77.c',
  'macro.c',
  'positions.c',
  'scanner.c',
  'stream.c',
  'suffix_array.c',
)
index_dependencies += [dependency('libdivsufsort'), dependency('libdivsufsort64')]
