# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Collections: those that Debian's packages hold, and what sections ask about any.

# unpack_packages PACKAGE...: into root/ of the current folder.
unpack_packages() {
    local package
    apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$@"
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
    [[ $1 =~ ^(headers|bacteria)$ ]] || die "--make takes 'headers' or 'bacteria', not '$1'"
    [ ! -d "$target" ] || return 0
    say "building $1 from Debian's packages"
    apt-cache show ragout-examples &>/dev/null || as_root apt-get update -qq
    rm -rf "$target.part"
    mkdir -p "$target.part"
    (cd "$target.part" || exit; "make_$1")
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
