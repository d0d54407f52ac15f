index_sources += files(
  'git.c',
  'git_blobs.c',
  'git_hash.c',
  'git_invocation.c',
  'git_omissions.c',
  'git_process.c',
  'git_range.c',
  'git_reader.c',
  'git_repository.c',
  'git_revisions.c',
  'git_trees.c',
)
