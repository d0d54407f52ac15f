index_sources += files(
  'compare.c',
  'cursor.c',
  'extract.c',
  'findings.c',
  'metadata.c',
  'piece_match.c',
  'save.c',
  'verify.c',
)
