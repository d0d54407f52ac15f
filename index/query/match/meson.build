index_sources += files(
  'amplicons.c',
  'expression_passes.c',
  'expressions.c',
  'finder.c',
  'fixed.c',
  'gene_parts.c',
  'genes.c',
  'matchers.c',
  'multiline.c',
  'primers.c',
  'reader.c',
  'screen.c',
)
