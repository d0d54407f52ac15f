index_sources += files(
  'compare.c',
  'extract.c',
  'findings.c',
  'metadata.c',
  'open_path.c',
  'save.c',
  'verify.c',
)
