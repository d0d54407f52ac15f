index_sources += files(
  'entries.c',
  'fasta_index.c',
  'image.c',
  'lineage.c',
  'region.c',
  'revisions.c',
  'symlinks.c',
  'text.c',
  'verify_contents.c',
  'versions.c',
)
