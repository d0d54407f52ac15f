fs_dependency = declare_dependency(include_directories: include_directories('.'))
