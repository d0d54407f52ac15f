# mount(8) looks for helpers in /sbin alone, which is /usr/sbin where /usr is merged.
mount_helper_dir = get_option('mount_helper_dir')
if mount_helper_dir == ''
  mount_helper_dir = get_option('prefix') == '/usr/local' ? '/sbin' : get_option('sbindir')
endif
install_symlink('mount.fuse.gammafs',
  pointing_to: get_option('prefix') / get_option('bindir') / 'gammafs',
  install_dir: mount_helper_dir)
