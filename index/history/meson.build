index_sources += files(
  'affected.c',
  'diff.c',
  'find.c',
  'hunk_side.c',
  'patch_reader.c',
  'patch_writer.c',
  'runs.c',
  'verdicts.c',
)

# Not linked, but loaded to write a patch, by the soname that goes with the headers.
index_dependencies += dependency('libgit2').partial_dependency(compile_args: true)
git2_soname = run_command('../source/soname.sh', compiler.cmd_array(), 'git2',
  check: true).stdout().strip()
configure_file(output: 'git2_soname.h',
  configuration: {'SONAME_GIT2': '"@0@"'.format(git2_soname)})
