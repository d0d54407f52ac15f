# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Collections: how to make the published ones, and what sections ask about any.

# download PACKAGE[=VERSION]...: into the current folder.
download() {
    apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@"
}

# unpack_packages PACKAGE...: into root/ of the current folder.
unpack_packages() {
    local package
    download "$@"
    for package in *.deb; do
        dpkg-deb --extract "$package" root
    done
}

# Every release of the kernel headers that the package lists offer.
make_headers() {
    local releases
    mapfile -t releases < <(apt-cache pkgnames linux-headers- | grep -- '-common$')
    [ ${#releases[@]} -gt 0 ] || die "the package lists hold no kernel headers"
    unpack_packages "${releases[@]}"
    mv root/usr/src collection
}

# spread COUNT: that many lines of stdin, from the first to the last at even steps.
spread() {
    awk -v count="$1" '{ lines[NR - 1] = $0 }
        END { for (step = 0; NR > 0 && step < count; step++)
            print lines[int(step * (NR - 1) / (count - 1))] }' | uniq
}

# upstream_releases PACKAGE: one version for each upstream release, oldest first.
upstream_releases() {
    apt-cache show "$1" | sed -n 's/^Version: //p' | sort -V | awk -F- '!seen[$1]++'
}

# The whole source of four releases in each series of Linux that the package lists offer.
make_linux() {
    local series versions version folder
    series=$(apt-cache pkgnames linux-source- | grep -E '^linux-source-[0-9]+\.[0-9]+$') ||
        die "the package lists hold no kernel source"
    for series in $series; do
        versions=$(upstream_releases "$series" | spread 4)
        for version in $versions; do
            folder=collection/${version%%-*}
            unpack_packages "$series=$version"
            mkdir -p "$folder"
            tar -xf "root/usr/src/$series.tar.xz" --strip-components=1 -C "$folder"
            rm -r root ./*.deb
        done
    done
}

# Every build of Debian 12's kernel for clouds, with its modules: binaries with dense small changes.
make_kernels() {
    local packages package
    packages=$(apt-cache pkgnames linux-image-6.1.0- | grep -- '-cloud-amd64-unsigned$') ||
        die "the package lists hold no cloud kernel of Debian 12 for amd64"
    mkdir collection
    for package in $packages; do
        unpack_packages "$package"
        package=${package#linux-image-}
        mv root "collection/${package%-cloud-*}"
        rm ./*.deb
    done
}

# export_tags REGEX: a folder for each tag of the repository that matches.
export_tags() {
    local names name
    [ -n "$repository" ] || die "this collection needs --git REPOSITORY"
    names=$(git -C "$repository" tag | grep -E "$1") || die "$repository: no tag matches $1"
    mkdir collection
    for name in $names; do
        git -C "$repository" archive --prefix="$name/" "refs/tags/$name" | tar -xC collection
    done
}

make_redis() {
    export_tags '^[0-9]+\.[0-9]+\.[0-9]+$'
}

make_util_linux() {
    export_tags '^v2\.([23][0-9]|4[0-2])$'
}

# Assemblies of four species, a folder for each.
make_bacteria() {
    local examples=root/usr/share/doc/ragout/examples path
    unpack_packages ragout-examples
    find "$examples" -name '*.fasta.gz' -printf '%P\n' | while read -r path; do
        mkdir -p "collection/${path%%/*}"
        gunzip <"$examples/$path" >"collection/${path%%/*}/$(basename "$path" .gz)"
    done
}

# make_collection NAME
make_collection() {
    local target=$work/collections/$1
    [[ $1 =~ ^(headers|linux|kernels|bacteria|redis|util-linux)$ ]] ||
        die "--make knows no collection '$1'; see --help"
    [ ! -d "$target" ] || return 0
    say "building $1"
    [[ $1 =~ ^(redis|util-linux)$ ]] || apt-cache show ragout-examples &>/dev/null ||
        as_root apt-get update -qq
    rm -rf "$target.part"
    mkdir -p "$target.part"
    (cd "$target.part" || exit; "make_${1//-/_}")
    mv "$target.part/collection" "$target"
    rm -rf "$target.part"
}

# Sets `snapshots` to the collection's children, in version order.
list_snapshots() {
    # shellcheck disable=SC2034 # The sections use it.
    mapfile -d '' -t snapshots < <(find "$source" -mindepth 1 -maxdepth 1 -printf '%P\0' | sort -zV)
}

# exclude_snapshots NAME...: sets `excludes` to the options that leave them out of a pack.
exclude_snapshots() {
    local name
    excludes=()
    for name; do
        # shellcheck disable=SC2001 # One expression quotes all of a glob's special characters.
        excludes+=(--exclude "./$(sed 's/[][*?\\]/\\&/g' <<<"$name")")
    done
}

is_genomes() {
    [ "$(head -qc 1 -- "$(find "$source" -type f -size +0 -print -quit)")" = '>' ]
}
