index_sources += files(
  'distinct_files.c',
  'file_cursor.c',
  'glob.c',
  'lineage.c',
  'scope.c',
  'scope_frames.c',
  'selection.c',
  'subtree_fold.c',
)
