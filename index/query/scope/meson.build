index_sources += files(
  'distinct_files.c',
  'filters.c',
  'glob.c',
  'lineage.c',
  'scope.c',
  'scope_frames.c',
  'selection.c',
)
