# The two promises: programs written against version 1 keep working, and its images keep opening.
frozen_header = include_directories('version_1')
current_header = include_directories('../../index')
client_sources = ['client.c', 'client_read.c', 'client_search.c', 'client_write.c']

test('version 1 library', find_program('library.sh'),
  args: [
    shared_index_library,
    executable('client', client_sources,
      include_directories: frozen_header, link_with: shared_index_library),
    executable('client_rebuilt', client_sources,
      include_directories: current_header, link_with: shared_index_library),
    executable('abi_frozen', 'abi.c', include_directories: frozen_header),
    executable('abi_current', 'abi.c', include_directories: current_header),
  ],
  env: shell_environment,
  suite: 'compatibility',
  timeout: 60)

test('version 1 files', find_program('frozen.sh'), suite: 'compatibility')

foreach run : [['commands', 'golden'], ['commands', 'repacked'], ['mount', 'golden'],
               ['mount', 'repacked'], ['format_1', 'golden'], ['packing', 'golden']]
  test('version 1 @0@, @1@'.format(run[0], run[1]), find_program('replay.sh'),
    args: run,
    env: shell_environment,
    depends: gammafs_command,
    suite: run[0] == 'commands' ? ['compatibility', 'sweeps'] : 'compatibility',
    timeout: 120)
endforeach
