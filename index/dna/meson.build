index_sources += files(
  'alphabet.c',
  'primer.c',
  'primer_locate.c',
  'seed_plan.c',
)
