# The two promises: programs written against a release keep working, and its images keep opening.
# Each release has a folder, and here the transcripts that are replayed on its golden images alone.
releases = {
  '1': ['format_1', 'packing'],
  '2': ['format_2', 'packing', 'abbreviations'],
  '3': ['format_3', 'packing', 'abbreviations'],
}

test('released files', find_program('frozen.sh'), suite: 'compatibility')

client_sources = ['client.c']
foreach version, golden_transcripts : releases
  folder = 'version_' + version
  foreach name : ['client.c', 'client_read.c', 'client_search.c', 'client_write.c']
    client_sources += folder / name
  endforeach
  abi_source = custom_target(input: folder / 'gammafs.h', output: f'abi_@version@.c',
    command: [find_program('abi.sh'), '@INPUT@'], capture: true)

  clients = []
  abi_printers = []
  foreach header, path : {'frozen': folder, 'current': '../../index'}
    clients += executable(f'client_@version@_@header@', client_sources,
      c_args: f'-DCHECK_VERSION=check_version_@version@',
      include_directories: path, link_with: shared_index_library)
    abi_printers += executable(f'abi_@version@_@header@', abi_source, include_directories: path)
  endforeach
  test(f'version @version@ library', find_program('library.sh'),
    args: [version, shared_index_library, clients, abi_printers],
    env: shell_environment,
    suite: 'compatibility',
    timeout: 60)

  runs = [['commands', 'repacked'], ['mount', 'repacked']]
  foreach transcript : ['commands', 'mount'] + golden_transcripts
    runs += [[transcript, 'golden']]
  endforeach
  foreach run : runs
    test('version @0@ @1@, @2@'.format(version, run[0], run[1]), find_program('replay.sh'),
      args: [version, run],
      env: shell_environment,
      depends: gammafs_command,
      suite: ['compatibility'] + (run[0] in ['commands', 'abbreviations'] ? ['sweeps'] : []),
      timeout: 120)
  endforeach
endforeach
