# A program that links a sanitized library needs the sanitizer's runtime too.
sanitize = get_option('b_sanitize')
install_environment = shell_environment + {
  'SOURCE_ROOT': meson.project_source_root(),
  'CC': ' '.join(compiler.cmd_array() + (sanitize == 'none' ? [] : ['-fsanitize=' + sanitize])),
}

foreach name : ['installed', 'completions', 'shards', 'setup', 'report', 'layers', 'links']
  test(name, find_program(name + '.sh'),
    env: install_environment,
    depends: [gammafs_command, shared_index_library, manuals],
    suite: 'install',
    timeout: 60)
endforeach

foreach name : ['large_benchmark', 'large_demo', 'large_package', 'large_shards',
                'large_unstable']
  test(name, find_program(name + '.sh'),
    env: install_environment,
    depends: gammafs_command,
    suite: 'large',
    timeout: 1800)
endforeach
