subdir('attractor')
subdir('tree')
subdir('locate')
