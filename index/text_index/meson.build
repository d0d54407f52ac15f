subdir('text')
subdir('attractor')
subdir('frames')
subdir('tree')
subdir('map')
subdir('occurrences')
subdir('locate')
index_sources += files(
  'build.c',
  'merge.c',
  'text_index.c',
  'verify.c',
)
