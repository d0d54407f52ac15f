index_sources += files(
  'case_table.c',
  'encoding.c',
  'literal_set.c',
  'pattern_traits.c',
  'plan.c',
  'plan_terms.c',
  'posix.c',
  'regex.c',
  'regex_edges.c',
  'regex_literals.c',
  'regex_longest.c',
  'regex_match.c',
  'regex_native.c',
  'regex_tokens.c',
  'spelling.c',
  'zero_traits.c',
)
index_dependencies += dependency('libpcre2-8')
