index_sources += files(
  'attributes.c',
  'fasta_index.c',
  'fingerprints.c',
  'image.c',
  'navigation.c',
  'preload.c',
  'region.c',
  'symlinks.c',
  'text.c',
  'verify_entries.c',
  'versions.c',
)
