index_sources += files(
  'candidates.c',
  'file_cursor.c',
  'find_in_lines.c',
  'find_in_parallel.c',
  'find_in_text.c',
  'finder.c',
  'glob.c',
  'literal_set.c',
  'plan.c',
  'reader.c',
  'regex.c',
  'regex_literals.c',
  'regex_tokens.c',
  'scope.c',
  'seeds.c',
)
index_dependencies += dependency('libpcre2-8')
