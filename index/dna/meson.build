index_sources += files(
  'aligner.c',
  'alphabet.c',
  'gene.c',
  'gene_locate.c',
  'local_aligner.c',
  'locus.c',
  'memo.c',
  'notation.c',
  'panel.c',
  'panel_seeds.c',
  'primer.c',
  'primer_locate.c',
)

# The aligners are not linked, but loaded by the searches that need them, by the soname that goes
# with the header.
foreach name : ['edlib', 'parasail']
  compiler.has_header(name + '.h', required: true)
  soname = run_command('../source/soname.sh', compiler.cmd_array(), name,
    check: true).stdout().strip()
  configure_file(output: name + '_soname.h',
    configuration: {'SONAME_' + name.to_upper(): '"@0@"'.format(soname)})
endforeach
