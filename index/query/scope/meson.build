index_sources += files(
  'distinct_files.c',
  'filters.c',
  'folders.c',
  'glob.c',
  'messages.c',
  'scope.c',
  'scope_frames.c',
  'selection.c',
)
