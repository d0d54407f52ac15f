index_sources += files(
  'frame_map.c',
  'gram_map.c',
  'gram_map_writer.c',
  'gram_table.c',
  'grams.c',
  'minimizer_map.c',
  'row_coder.c',
)
