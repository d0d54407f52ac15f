# mount(8) looks for helpers in /sbin alone, which is /usr/sbin where /usr is merged.
mount_helper_dir = get_option('mount_helper_dir')
if mount_helper_dir == ''
  mount_helper_dir = get_option('prefix') == '/usr/local' ? '/sbin' : get_option('sbindir')
endif
install_symlink('mount.fuse.gammafs',
  pointing_to: get_option('prefix') / get_option('bindir') / 'gammafs',
  install_dir: mount_helper_dir)

data_dir = get_option('datadir')
manuals = []
foreach format, place : {
  'man': ['gammafs.1', get_option('mandir') / 'man1'],
  'bash': ['gammafs', data_dir / 'bash-completion' / 'completions'],
  # Debian's zsh looks for those of packages in a folder of their own.
  'zsh': ['_gammafs', data_dir / 'zsh' /
          (get_option('prefix') == '/usr' ? 'vendor-completions' : 'site-functions')],
  'fish': ['gammafs.fish', data_dir / 'fish' / 'vendor_completions.d'],
}
  manuals += custom_target('manual-' + format,
    command: [find_program('generate'), format, gammafs_command],
    depend_files: ['help.awk', format + '.awk', 'gammafs.1.in'],
    output: place[0],
    capture: true,
    install: true,
    install_dir: place[1])
endforeach
