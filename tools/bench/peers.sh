# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The image and the peers' files. Each is built once, and kept in the work folder for later runs.

# Packs the collection, unless an earlier run has.
need_image() {
    if [ ! -f "$image" ]; then
        say "$collection: packing"
        quietly "$gammafs" pack "$source" -o "$image"
    elif [ "$gammafs" -nt "$image" ]; then
        say "$collection: the image is older than the command; section pack renews it"
    fi
}

# need_peer NAME[@BUILD]: builds that peer's file if it is missing, and takes no sample of that.
need_peer() {
    local name=${1%@*}
    [ ! -f "$kept/peer.$1" ] || return 0
    say "$collection: building peer.$1"
    cp "$scratch/samples" "$scratch/samples.before"
    "build_${name//[.-]/_}"
    mv "$scratch/samples.before" "$scratch/samples"
}

# keep NAME: a peer's file takes its name only when it is whole.
keep() {
    mv "$scratch/new" "$kept/peer.$1"
}

# time_mksquashfs MEASURE DIRECTORY [OPTION]...
time_mksquashfs() {
    timed "$1" "mksquashfs${3:+ ${*:3}}" \
        mksquashfs "$2" "$scratch/new" -comp zstd -noappend -quiet -no-progress "${@:3}"
}

build_squashfs() {
    time_mksquashfs pack "$source"
    keep squashfs
}

build_squashfs_1m() {
    time_mksquashfs pack "$source" -b 1M
    keep squashfs-1m
}

# prepare_baseline PROGRAM|COMMIT: sets `baseline` to its command, and names its series and images
# after it, so that those of two earlier builds never mix.
prepare_baseline() {
    local id tree
    if [ -f "$1" ]; then
        [ -x "$1" ] || die "--baseline: $1 is not executable"
        baseline=$(realpath "$1")
        id=$(sha256sum <"$baseline")
    else
        id=$(git -C "$root" rev-parse --verify --quiet --end-of-options "$1^{commit}") ||
            die "--baseline: '$1' is neither a program nor a commit of gammafs"
        tree=$work/baselines/$id
        baseline=$tree/build/tools/command/gammafs
        if [ ! -x "$baseline" ]; then
            rm -rf "$tree"
            mkdir -p "$tree"
            git -C "$root" archive "$id" | tar -xC "$tree"
            quietly meson setup -Dtests=disabled "$tree/build" "$tree"
            compile "$tree/build" tools/command/gammafs
        fi
    fi
    baseline_tool="build ${id:0:7}" baseline_peer=baseline@${id:0:7}
}

build_baseline() {
    timed pack "$baseline_tool" "$baseline" pack "$source" -o "$scratch/new"
    keep "$baseline_peer"
}

build_dwarfs() {
    timed pack DwarFS "$dwarfs/mkdwarfs" -i "$source" -o "$scratch/new"
    keep dwarfs
}

build_tar_zst() {
    # shellcheck disable=SC2016 # The inner shell expands $1.
    timed pack 'tar | zstd' bash -o pipefail -c \
        'tar --sort=name -c . | zstd -q -9 --long=31 -T0 -o "$1"' bash "$scratch/new"
    keep tar.zst
}

build_csearchindex() {
    CSEARCHINDEX=$scratch/new timed pack cindex cindex "$source"
    keep csearchindex
}

build_last_csearchindex() {
    list_snapshots
    CSEARCHINDEX=$scratch/new quietly cindex "$source/${snapshots[-1]}"
    keep last.csearchindex
}

# time_agc NAME [OPTION]...: the first genome in version order is the reference.
time_agc() {
    find "$source" -type f | sort -V >"$scratch/genomes"
    sed 1d "$scratch/genomes" >"$scratch/others"
    timed pack "AGC${2:+ ${*:2}}" "$agc" create -t "$(nproc)" "${@:2}" -i "$scratch/others" \
        -o "$scratch/new" "$(head -n 1 "$scratch/genomes")"
    keep "$1"
}

build_agc() {
    time_agc agc
}

# What AGC's manual advises for bacteria.
build_agc_adaptive() {
    time_agc agc-adaptive -a -f 0.01
}

# Large batches suit many short genomes.
build_agc_batches() {
    time_agc agc-batches -b 10000
}
