#!/bin/bash
# -o uid= and gid=: what every entry shows, and who may then read and search.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/../mounts.sh"
[ "$(id -u)" = 0 ] || exit 77
chmod 755 "$scratch"

owners() {
    find mnt mnt/.search mnt/.search/secret/.hits -printf '%U:%G\n' | sort -u
}

mkdir -p tree/folder && echo secret >tree/folder/file && ln -s folder tree/link
chmod 600 tree/folder/file && chown 7:8 tree/folder/file
mount_at tree mnt -o gid=2000
expect_output 'a group alone' 7:2000 stat -c %u:%g mnt/folder/file
gammafs unmount mnt

mount_at tree mnt -o uid=1000,gid=2000,allow_other
expect_output 'all owners' 1000:2000 owners
expect_output 'the new owner reads' secret as_user 1000 cat mnt/folder/file
expect_output 'the new owner searches' folder/file:0 as_user 1000 cat mnt/.search/secret/.hits
expect_failure 1 'Permission denied' as_user 7 cat mnt/folder/file
expect_failure 1 'Permission denied' as_user 7 cat mnt/.search/secret/.hits
gammafs unmount mnt

chmod 0 tree/folder/file
mount_at tree mnt -o uid=1000,allow_other
expect_failure 1 'Permission denied' as_user 1000 cat mnt/.search/secret/.hits
gammafs unmount mnt

# Later snapshots are judged by their differences from the one before.
chmod 600 tree/folder/file
mkdir nights && cp -a tree nights/1 && cp -a tree nights/2 && cp -a tree nights/3
mount_at nights mnt -o uid=1000,allow_other
expect_output 'open nights' 3 as_user 1000 cat mnt/.search/secret/.count
gammafs unmount mnt
for closing in 'chmod 0 nights/3/folder/file' 'chmod 400 nights/3/folder' 'chmod 400 nights/3' \
    'install -D -m 0 /dev/null nights/3/new/file'; do
    rm -r nights/3 && cp -a tree nights/3 && $closing
    mount_at nights mnt -o uid=1000,allow_other
    expect_failure 1 'Permission denied' as_user 1000 cat mnt/.search/secret/.hits
    gammafs unmount mnt
done

for option in uid= uid=root gid=-1 gid=4294967295 uid=99999999999999999999; do
    expect_failure 2 "-o $option: use a number" gammafs mount tree mnt -o $option
done
