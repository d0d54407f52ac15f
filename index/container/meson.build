index_sources += files(
  'codec.c',
  'column.c',
  'commit/append.c',
  'commit/commit.c',
  'commit/mender.c',
  'commit/newest.c',
  'commit/parity.c',
  'commit/rolling.c',
  'commit/scrub.c',
  'commit/stream.c',
  'container.c',
  'new_part.c',
  'part_list.c',
  'parts.c',
  'read_ahead.c',
  'stored_file.c',
  'table_sink.c',
  'tables.c',
  'verify.c',
  'writer.c',
)
# Not linked, but loaded to write parity or to mend (commit/parity.c), by the soname of the header.
compiler.has_header('isa-l/erasure_code.h', required: true)
isal_soname = run_command('../source/soname.sh', compiler.cmd_array(), 'isal',
  check: true).stdout().strip()
configure_file(output: 'isal_soname.h',
  configuration: {'SONAME_ISAL': '"@0@"'.format(isal_soname)})
