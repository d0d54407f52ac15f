#!/bin/bash
# gammafs builds with the compiler and the libraries of Debian unstable, and its mount passes its
# tests there. The packages come from the Debian mirror that this machine's apt uses. They are only
# unpacked, into a scratch root in a private mount namespace, so the machine stays as it is.
if [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    [ "$(id -u)" -eq 0 ] || exit 77
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
source "$(dirname "$0")/helpers.sh"

# What the tests of the mount run, beside the essential packages.
test_tools=(attr mawk mount rsync util-linux-extra)
mount_tests=(tree search lifecycle access scale splice interrupt kill old_kernel)

write_apt_configuration() {
    local mirror
    # shellcheck disable=SC2016 # apt expands it.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    [ -n "$mirror" ] || fail "apt knows no Debian mirror; run apt-get update"
    mkdir -p apt/lists/partial apt/cache/archives/partial apt/none
    : >apt/status
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror unstable main" \
        >apt/sources.list
    cat >apt/configuration <<END
Dir::Etc::SourceList "$scratch/apt/sources.list";
Dir::Etc::SourceParts "$scratch/apt/none";
Dir::Etc::PreferencesParts "$scratch/apt/none";
Dir::State::Lists "$scratch/apt/lists";
Dir::State::status "$scratch/apt/status";
Dir::Cache "$scratch/apt/cache";
APT::Install-Recommends "false";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
}

unpack_packages() {
    local packages package
    mapfile -t packages < <(awk '$1 == "build" { print $2 }' "$SOURCE_ROOT/tools/packages.txt")
    apt-get -c apt/configuration -qq --error-on=any update
    apt-get -c apt/configuration -qq --download-only install '?essential' \
        "${packages[@]}" "${test_tools[@]}"
    for package in apt/cache/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -xC root --keep-directory-symlink
    done
    # What the packages' own scripts would have made.
    chmod u+s root/usr/bin/fusermount3
    ln -s /proc/self/mounts root/etc/mtab
    ln -s mawk root/usr/bin/awk
    ln -s gcc root/usr/bin/cc
    cp root/usr/share/base-passwd/passwd.master root/etc/passwd
    cp root/usr/share/base-passwd/group.master root/etc/group
}

in_unstable() {
    env -i PATH=/usr/bin:/usr/sbin GAMMAFS=/build/tools/command/gammafs BUILD_ROOT=/build \
        "$(command -v chroot)" root "$@"
}

chmod 755 "$scratch"
mkdir root
mount -t tmpfs -o mode=755 tmpfs root
trap 'umount -l "$scratch/root"; clean_up' EXIT
write_apt_configuration
unpack_packages
copy_sources root/source
mount --rbind /dev root/dev
mount -t proc proc root/proc

# As a user builds it. Then the clients of the tests, which need no Criterion.
in_unstable meson setup /build /source
in_unstable meson compile -C /build
mkdir -p root/build/tests/fs
in_unstable cc -D_GNU_SOURCE -o /build/tests/fs/probe /source/tests/fs/probe.c
in_unstable cc -D_GNU_SOURCE -shared -fPIC -o /build/tests/fs/old_kernel.so \
    /source/tests/fs/old_kernel.c

for name in "${mount_tests[@]}"; do
    in_unstable timeout 300 "/source/tests/fs/$name.sh" || fail "$name.sh, on unstable"
done
echo "passed with $(in_unstable cc --version | sed -n 1p)," \
    "libfuse $(in_unstable pkgconf --modversion fuse3)"
