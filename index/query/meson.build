index_sources += files(
  'candidates.c', 'draft.c', 'escape.c', 'excerpt.c', 'find_in_lines.c', 'find_in_segments.c',
  'find_in_text.c', 'finder.c', 'literal_set.c', 'memo.c', 'plan.c', 'printer.c', 'reader.c',
  'regex.c', 'regex_literals.c', 'regex_tokens.c', 'scope.c', 'search.c', 'seeds.c',
  'view_history.c', 'view_hits.c', 'view_lines.c', 'view_totals.c', 'walk.c')
index_dependencies += dependency('libpcre2-8')
