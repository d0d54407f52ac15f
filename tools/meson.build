subdir('command')
subdir('install')
subdir('bench')
