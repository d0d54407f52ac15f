index_sources += files(
  'children.c',
  'directory.c',
  'file_scanner.c',
  'import.c',
  'standard_input.c',
  'unpack.c',
  'archive/archive.c',
  'archive/expansion.c',
  'archive/input.c',
  'archive/common/bytes.c',
  'archive/common/libarchive_decoder.c',
  'archive/common/member.c',
  'archive/tar/header.c',
  'archive/tar/metadata.c',
  'archive/tar/pax.c',
  'archive/tar/reader.c',
  'archive/zip/content.c',
  'archive/zip/directory.c',
  'archive/zip/names.c',
  'archive/zip/reader.c',
  'common/exclude.c',
  'common/names.c',
  'common/request.c',
  'common/stored_files.c',
  'common/top_folder.c',
  'compression/codec.c',
  'compression/decompress.c',
  'compression/decompressor.c',
  'git/annex.c',
  'git/blobs.c',
  'git/families.c',
  'git/git.c',
  'git/held_blobs.c',
  'git/history.c',
  'git/listings.c',
  'git/objects.c',
  'git/omissions.c',
  'git/pack_stream.c',
  'git/process.c',
  'git/read_ahead.c',
  'git/refs.c',
  'git/repository.c',
  'git/rereader.c',
  'git/revisions.c',
)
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
