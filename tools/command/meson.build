gammafs_command = []
