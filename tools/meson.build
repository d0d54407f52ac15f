subdir('command')
subdir('install')
