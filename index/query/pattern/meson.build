index_sources += files(
  'backward_trie.c',
  'literal_set.c',
  'nfa.c',
  'plan.c',
  'posix.c',
  'prefilter.c',
  'regex.c',
  'regex_literals.c',
  'regex_match.c',
  'regex_native.c',
  'regex_reach.c',
  'regex_set.c',
  'regex_tokens.c',
  'unicode.c',
  'zero_runs.c',
)
index_dependencies += dependency('libpcre2-8')
