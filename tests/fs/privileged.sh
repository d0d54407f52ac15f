#!/bin/bash
# What only root can set up: other users, mount(8), overlayfs, device nodes and no /dev/fuse.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"
[ "$(id -u)" = 0 ] || exit 77
chmod 755 "$scratch"

# set_acl FILE OTHERS USER: gives these permissions to the group and others, and to the user 1000.
set_acl() {
    local anyone=ffffffff
    setfattr -n system.posix_acl_access -v \
        "0x0200000001000600${anyone}02000${3}00e803000004000${2}00${anyone}10000400${anyone}20000${2}00${anyone}" "$1"
}

# expect_no_search USER: root has asked first, so the kernel has all of this in its caches.
expect_no_search() {
    local path
    for path in secret secret/.hits secret/.count secret/.error .nocase/secret/.files absent; do
        cat "mnt/.search/$path" >/dev/null 2>&1 || ls "mnt/.search/$path" >/dev/null
        expect_failure 1 "Permission denied" as_user "$1" stat "mnt/.search/$path"
    done
    expect_failure 2 "Permission denied" as_user "$1" ls mnt/.search
}

mkdir tree
echo "no secret" >tree/public
mount_at tree mnt
expect_failure 1 "Permission denied" as_user 1000 cat mnt/public
gammafs unmount mnt
mount_at tree mnt -o allow_other
expect_output "a search of public files" public:3 as_user 1000 cat mnt/.search/secret/.hits
cp "$GAMMAFS" command
expect_output "the command's search of them" public:3 as_user 1000 ./command search secret mnt
gammafs unmount mnt

# Each way of keeping a user out, alone in an image.
mkdir tree/folder
echo secret >tree/folder/file
for barrier in 'chmod 640 tree/folder/file' 'chmod 744 tree/folder' \
    'set_acl tree/folder/file 4 0'; do
    chmod 755 tree/folder
    chmod 644 tree/folder/file
    $barrier
    mount_at tree mnt -o allow_other
    expect_output "root's read" secret cat mnt/folder/file
    expect_failure 1 "Permission denied" as_user 1000 cat mnt/folder/file
    expect_output "a public file" "no secret" as_user 1000 cat mnt/public
    expect_no_search 1000
    expect_failure 2 "Permission denied" as_user 1000 ./command search secret mnt
    gammafs unmount mnt
done

# Every file is public here, but the image also holds an attribute that is root's alone.
mkdir noted
echo secret >noted/file
setfattr -n trusted.note -v hidden noted/file
mount_at noted mnt -o allow_other
expect_output "root's search" file:0 gammafs search secret mnt
expect_failure 2 "Permission denied" as_user 1000 ./command search secret mnt
gammafs unmount mnt

set_acl tree/folder/file 0 4
setfattr -n trusted.note -v hidden tree/public
mknod tree/null c 1 3
mknod tree/wide b 259 70000
chown 1234:5678 tree/wide
gammafs pack tree -o image
mount_at image mnt -o allow_other,search=file
expect_output "allowed by an ACL" secret as_user 1000 cat mnt/folder/file
expect_failure 1 "Permission denied" as_user 1001 cat mnt/folder/file
cat mnt/.search/secret >/dev/null
expect_failure 1 "Permission denied" as_user 1001 stat mnt/.search/secret
expect_output "a trusted xattr" hidden getfattr --only-values -n trusted.note mnt/public
expect_silence as_user 1000 getfattr -m - mnt/public
expect_output "a device node" "block special file 259 70000 1234 5678" \
    stat -c '%F %Hr %Lr %u %g' mnt/wide
expect_failure 1 "Permission denied" cat mnt/null
gammafs unmount mnt

# The rest runs in mount namespaces of its own, which leave nothing behind.
isolated() {
    timeout 60 unshare --mount bash -euc "$1"
}

mount_at image mnt
mkdir layers merged
actual=$(isolated '
    mount -t tmpfs none layers
    mkdir layers/upper layers/work
    mount -t overlay none merged -o lowerdir=mnt,upperdir=layers/upper,workdir=layers/work
    echo more >>merged/public
    cat merged/public')
expect_equal "overlayfs" $'no secret\nmore' "$actual"
gammafs unmount mnt

expect_failure 1 "modprobe fuse" isolated "mount -t tmpfs none /dev; '$GAMMAFS' mount image mnt"

# mount(8) looks for its helpers in /sbin, and mount.fuse3 for the command on the PATH.
mkdir helpers commands
ln -s "$GAMMAFS" helpers/mount.fuse.gammafs
ln -s "$GAMMAFS" commands/gammafs
echo "$scratch/image $scratch/mnt fuse.gammafs defaults,noauto,nofail,x-note,search=file" >fstab
show='findmnt -no FSTYPE,VFS-OPTIONS mnt; cat mnt/.search/no; umount mnt'
link_helper="mount --bind helpers /sbin"
expect_output "fstab" $'fuse.gammafs ro,nosuid,nodev,relatime\npublic:0' \
    isolated "$link_helper; mount -T fstab mnt; $show"
expect_output "mount -t" $'fuse.gammafs ro,nosuid,nodev,noexec,relatime\npublic:0' \
    isolated "$link_helper; mount -t fuse.gammafs -o rw,noexec,search=file image mnt; $show"
actual=$(PATH=$scratch/commands:$PATH:/sbin isolated \
        "mount.fuse3 image mnt -t fuse.gammafs -o rw,search=file; cat mnt/null; $show")
expect_equal "mount.fuse3, which adds suid and dev" $'fuse.gammafs ro,relatime\npublic:0' "$actual"
expect_failure 32 "absent" isolated "$link_helper; mount -t fuse.gammafs absent mnt"
