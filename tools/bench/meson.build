# The helpers of tools/benchmark. They are never installed.
benchmark_programs = []
foreach name, dependencies : {
  'draw_patterns': index_dependency,
  'locate_once': index_dependency,
  'make_site': [],
  'make_versions': [],
  'time_command': [],
  'time_file': [],
  'time_locate': index_dependency,
  'time_reads': [],
  'write_text': index_dependency,
}
  benchmark_programs += executable(name, name + '.c',
    c_args: strict_warnings,
    dependencies: [dependencies, dependency('libxxhash')],
    include_directories: include_directories('../../index'),
    build_by_default: false)
endforeach
alias_target('benchmark-programs', benchmark_programs)
