# shellcheck shell=bash
# Sourced by the scripts in tools/: installs missing packages, and builds.

root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")

say() {
    echo "${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# Prints the comment that opens the calling script.
usage() {
    sed -n '1d; /^#/!q; s/^# \{0,1\}//p' "$0"
}

# packages_of GROUP...
packages_of() {
    awk -v groups=" $* " '$1 != "#" && NF == 2 && index(groups, " " $1 " ") { print $2 }' \
        "$root/tools/packages.txt" | sort -u
}

# as_root COMMAND...
as_root() {
    if [ "$(id -u)" -eq 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "there is no sudo; as root, run: $*"
    fi
}

# install_packages GROUP...
install_packages() {
    if ! command -v apt-get >/dev/null; then
        say "this is not Debian, so going on as if these were installed: $(packages_of "$@" | xargs)"
        return
    fi
    local missing
    mapfile -t missing < <(packages_of "$@" | grep -vxFf <(
        dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p'))
    [ ${#missing[@]} -gt 0 ] || return 0
    say "installing with apt-get, as root: ${missing[*]}"
    # One unreachable source fails the update, and need not fail the installation.
    as_root apt-get update -qq || say "apt-get update failed; trying the lists at hand"
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null ||
        die "could not install: ${missing[*]}"
}

# quietly COMMAND...: shows the output only if the command fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output" >&2
    return 1
}

# configure FOLDER [MESON_OPTION]...
configure() {
    if [ ! -f "$1/build.ninja" ]; then
        quietly meson setup "${@:2}" "$1" "$root"
    elif [ $# -gt 1 ]; then
        # Until it is regenerated, a build folder does not know options that are newer than it.
        quietly ninja -C "$1" build.ninja
        quietly meson configure "$@"
    fi
}

# with_huge_pages COMMAND...: compilers spend about a sixth of their time on page faults otherwise.
with_huge_pages() {
    GLIBC_TUNABLES=glibc.malloc.hugetlb=1 "$@"
}

# compile FOLDER [TARGET]...
compile() {
    say "building in $1"
    if [ -t 2 ]; then
        with_huge_pages ninja -C "$@" >&2
    else
        quietly with_huge_pages ninja -C "$@"
    fi
}
