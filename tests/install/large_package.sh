#!/bin/bash
# Installed from the .deb, and from a clone whose build tree is gone, gammafs serves an ordinary
# user, and /etc/fstab. It all happens in a private mount namespace, over throwaway overlays.
if [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    [ "$(id -u)" -eq 0 ] || exit 77
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
source "$(dirname "$0")/helpers.sh"

chmod 755 "$scratch"
package=$("$SOURCE_ROOT/tools/make-deb" "$scratch")
make_repository origin

mkdir layers
mount -t tmpfs tmpfs layers
trap 'umount -l /usr /etc /var /dev/fuse "$scratch/layers"; clean_up' EXIT
for folder in usr etc var; do
    mkdir "layers/$folder" "layers/$folder.work"
    mount -t overlay -o "lowerdir=/$folder,upperdir=layers/$folder,workdir=layers/$folder.work" \
        overlay "/$folder"
done
# As Debian has it, where a container may not.
mknod -m 666 layers/fuse c 10 229
mount --bind layers/fuse /dev/fuse

as_nobody() {
    timeout 60 setpriv --reuid nobody --regid nogroup --clear-groups --reset-env "$@"
}

# check_installation PATH_OF_COMMAND
check_installation() {
    local home hits
    home=$(mktemp -dp "$scratch")
    cd "$home"
    make_releases releases 3
    tar -czf 1.4.tar.gz -C releases/1.1 .
    mkdir mnt
    chown -R nobody:nogroup .
    mount_points+=("$home/mnt")
    hits=$(cd releases && grep -rob zslDelete -- * | cut -d: -f1,2)

    expect_equal "the command" "$1" "$(realpath "$(as_nobody sh -c 'command -v gammafs')")"
    as_nobody gammafs pack releases -o a.gamma
    as_nobody gammafs mount a.gamma mnt
    as_nobody diff -r releases mnt
    expect_equal "hits in the mount" "$hits" "$(as_nobody cat mnt/.search/zslDelete/.hits)"
    as_nobody gammafs unmount mnt
    ! grep -qF "$home/mnt" /proc/self/mounts || fail "still mounted"
    as_nobody gammafs add a.gamma 1.4.tar.gz
    expect_equal "hits after an add" 6 "$(as_nobody gammafs search -c zslDelete a.gamma)"
    as_nobody man -w gammafs >/dev/null

    timeout 60 mount -t fuse.gammafs a.gamma mnt
    expect_equal "the type" fuse.gammafs "$(findmnt -no FSTYPE mnt)"
    umount mnt
    echo "$home/a.gamma $home/mnt fuse.gammafs ro,allow_other,nofail 0 0" >/etc/fstab
    timeout 60 mount "$home/mnt"
    as_nobody cmp releases/1.1/README mnt/1.4/README
    umount mnt

    code_blocks c library.md >hits.c
    # shellcheck disable=SC2016 # The inner shell expands it.
    as_nobody sh -c 'cc hits.c -o hits $(pkg-config --cflags --libs gammafs)'
    expect_equal "the manual's program" 6 "$(as_nobody ./hits a.gamma zslDelete | wc -l)"
    cd "$scratch"
}

depends=$(dpkg-deb --field "$package" Depends)
for name in fuse3 libarchive libedlib libparasail libisal libgit2 libdivsufsort git libzstd libfuse3; do
    [[ " $depends" == *" $name"* ]] || fail "no $name in: $depends"
done
dpkg --install "$package"
check_installation /usr/bin/gammafs
dpkg --purge gammafs

git clone -q "file://$scratch/origin" clone
meson setup -Dtests=disabled clone/build clone
meson install -C clone/build
ldconfig
rm -rf clone
check_installation /usr/local/bin/gammafs
