index_sources += files(
  'git.c',
  'git_range.c',
  'git_repository.c',
  'git_revisions.c',
)
