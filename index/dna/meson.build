index_sources += files(
  'aligner.c',
  'alphabet.c',
  'gene.c',
  'gene_locate.c',
  'memo.c',
  'notation.c',
  'primer.c',
  'primer_locate.c',
)

# Not linked, but loaded by a search with edits (aligner.c), by the soname that goes with the header.
compiler.has_header('edlib.h', required: true)
edlib_soname = run_command('../source/soname.sh', compiler.cmd_array(), 'edlib',
  check: true).stdout().strip()
configure_file(output: 'edlib_soname.h',
  configuration: {'SONAME_EDLIB': '"@0@"'.format(edlib_soname)})
