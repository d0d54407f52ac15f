index_sources += files(
  'children.c',
  'codec.c',
  'decompress.c',
  'decompress_stored.c',
  'decompressor.c',
  'directory.c',
  'directory_file.c',
  'exclude.c',
  'import.c',
  'source_file.c',
  'source_name.c',
  'source_notices.c',
  'stored_files.c',
  'top_folder.c',
  'unpack.c',
  'unpack_stored.c',
)
subdir('archive')
subdir('git')

# These are not linked but loaded when a source needs them (support/library.h), by the soname that goes
# with the headers.
index_dependencies += compiler.find_library('dl', required: false)
foreach package : ['nettle', 'libarchive', 'zlib', 'liblzma']
  index_dependencies += dependency(package).partial_dependency(compile_args: true)
endforeach
compiler.has_header('bzlib.h', required: true)

loaded_sonames = []
sonames = configuration_data()
foreach name : ['nettle', 'archive', 'z', 'lzma', 'bz2']
  soname = run_command('soname.sh', compiler.cmd_array(), name, check: true).stdout().strip()
  loaded_sonames += soname
  sonames.set_quoted('SONAME_' + name.to_upper(), soname)
endforeach
configure_file(output: 'sonames.h', configuration: sonames)
