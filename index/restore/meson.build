index_sources += files(
  'compare.c',
  'compare_annex.c',
  'extract.c',
  'findings.c',
  'metadata.c',
  'open_path.c',
  'save.c',
  'verify.c',
)
