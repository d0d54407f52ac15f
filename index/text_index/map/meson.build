index_sources += files(
  'cut_lines.c',
  'frame_map.c',
  'gram_map.c',
  'gram_map_writer.c',
  'gram_table.c',
  'grams.c',
  'minimizer_map.c',
  'row_coder.c',
)
