subdir('attractor')
subdir('tree')
subdir('map')
subdir('locate')
index_sources += files(
  'build.c',
  'text_index.c',
  'verify.c',
)
