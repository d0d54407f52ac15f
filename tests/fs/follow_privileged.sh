#!/bin/bash
# A following mount as a server has it: from fstab, with other users, and with NFS's file handles.
if [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    [ "$(id -u)" -eq 0 ] || exit 77
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"
chmod 755 "$scratch"

handle() {
    timeout 60 "$BUILD_ROOT/tests/fs/handle" "$@"
}

as_stranger() {
    setpriv --reuid=1000 --regid=1000 --clear-groups "$@"
}

# night NAME [TIME]
night() {
    echo "$1" >tree/etc/stamp
    gammafs add -q image.gamma tree --as "$1" --time "${2-2024-01-02}"
    [ ! -d mnt ] || eventually "the snapshot $1" test -d "mnt/$1"
}

mount_from_fstab() {
    mount --bind helpers /sbin
    mount -T fstab mnt
    umount /sbin
}

# A remount drops the unused names and inodes of this one file system.
expect_valid_handles() {
    mount -i -o remount,ro mnt
    expect_output "a file's handle $1" monday handle open mnt <file.handle
    expect_output "a directory's handle $1" "$(pwd -P)/mnt/monday/etc" \
        handle open mnt <directory.handle
}

mkdir -p tree/etc helpers
night monday 2024-01-01
mkdir mnt
mount_points+=("$scratch/mnt")
cp "$GAMMAFS" command
ln -s "$GAMMAFS" helpers/mount.fuse.gammafs
echo "$scratch/image.gamma $scratch/mnt fuse.gammafs follow,allow_other,nofail" >fstab
mount_from_fstab

handle save mnt/monday/etc/stamp >file.handle
handle save mnt/monday/etc >directory.handle
night friday
expect_valid_handles 'after an add'
gammafs compact image.gamma
umount mnt && mount_from_fstab
expect_valid_handles 'in the next mount'

# The stranger is inside the searches of a public image when a private file comes.
expect_output "a stranger's search" 0 as_stranger cat mnt/.search/password/.count
expect_output "a stranger's command" 1 as_stranger ./command search -c monday mnt
exec 3<mnt/.search 4<mnt/.search/password 5<mnt/.find
echo password >tree/etc/shadow
chmod 600 tree/etc/shadow
echo listed >tree/etc/acl
anyone=ffffffff
setfattr -n system.posix_acl_access tree/etc/acl -v \
    "0x0200000001000600${anyone}02000000e803000004000400${anyone}10000400${anyone}20000400${anyone}"
night tuesday
expect_output "root's search" 1 cat mnt/.search/password/.count
expect_output "a public file" tuesday as_stranger cat mnt/tuesday/etc/stamp
for path in tuesday/etc/{shadow,acl} {.,monday,tuesday}/.search/password/.count .find/shadow \
    tuesday/.diff/monday/.patch .at/latest/etc/stamp; do
    cat "mnt/$path" >/dev/null
    expect_failure 1 'Permission denied' as_stranger cat "mnt/$path"
done
expect_failure 2 'Permission denied' as_stranger ./command search password mnt/monday
expect_output "the old searches" $'0\n0' \
    as_stranger cat /dev/fd/3/password/.count /dev/fd/4/.count /dev/fd/5/shadow
exec 3<&- 4<&- 5<&-

# The pruned file is still in the image, which the command would read as a whole.
rm tree/etc/{shadow,acl}
night sunday 2024-01-03
gammafs prune image.gamma --keep-last 1 --no-compact >/dev/null
eventually "the prune" test ! -e mnt/tuesday
expect_failure 2 'Permission denied' as_stranger ./command search password mnt
mount -i -o remount,ro mnt
expect_failure 1 'Stale file handle' handle open mnt <file.handle
gammafs compact image.gamma
eventually "a stranger's command" as_stranger ./command search -qs sunday mnt
umount mnt
