index_sources += files(
  'archive.c',
  'archive_input.c',
  'archive_reader.c',
  'zip_name.c',
)
