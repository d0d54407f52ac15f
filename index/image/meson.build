index_sources += files(
  'dead_bytes.c',
  'entries.c',
  'fasta_index.c',
  'image.c',
  'lineage.c',
  'refs.c',
  'region.c',
  'revisions.c',
  'symlinks.c',
  'text.c',
  'verify_contents.c',
  'versions.c',
)
