# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections about mounts and reads.

random_reads=2000
daemon=

# mount_with TOOL [IMAGE]: at $mount_point. A FUSE daemon stays our child, to read its memory.
mount_with() {
    case $1 in
    gammafs) "$gammafs" mount -f "${2:-$image}" "$mount_point" & ;;
    'gammafs, -o follow') "$gammafs" mount -f -o follow "${2:-$image}" "$mount_point" & ;;
    "$baseline_tool") "$baseline" mount -f "$kept/peer.$baseline_peer" "$mount_point" & ;;
    DwarFS) "$dwarfs/dwarfs" "$kept/peer.dwarfs" "$mount_point" -f & ;;
    squashfuse_ll) squashfuse_ll -f "$kept/peer.squashfs" "$mount_point" & ;;
    'squashfuse_ll, -b 1M') squashfuse_ll -f "$kept/peer.squashfs-1m" "$mount_point" & ;;
    'kernel squashfs')
        mount -t squashfs -o loop,ro "$kept/peer.squashfs" "$mount_point"
        return
        ;;
    esac
    daemon=$!
    until mountpoint -q "$mount_point"; do
        kill -0 $daemon 2>/dev/null || die "$collection: $1 did not mount"
        sleep 0.01
    done
}

unmount_any() {
    case $(findmnt -no FSTYPE --mountpoint "$mount_point") in
    fuse*) fusermount3 -uz "$mount_point" ;;
    squashfs) umount -l "$mount_point" ;;
    esac
    [ -z "$daemon" ] || wait $daemon
    daemon=
}

# daemon_memory VmRSS|VmHWM: in KiB, and 0 where the kernel serves the mount.
daemon_memory() {
    if [ -z "$daemon" ]; then echo 0; else awk "/^$1:/ { print \$2 }" "/proc/$daemon/status"; fi
}

# The memory that matters in the last sample is the daemon's, not its client's.
charge_daemon() {
    sed -i "\$ s/[0-9]*\$/$(daemon_memory VmHWM)/" "$scratch/samples"
}

# add_mounter TOOL NAME: with its file peer.NAME, in the page cache.
add_mounter() {
    need_peer "$2"
    cat "$kept/peer.$2" >/dev/null
    mounters+=("$1")
}

# Sets `mounters` to the tools that can mount here.
prepare_mounts() {
    need_image
    mounters=(gammafs 'gammafs, -o follow')
    add_mounter squashfuse_ll squashfs
    add_mounter 'squashfuse_ll, -b 1M' squashfs-1m
    [ -z "$baseline" ] || add_mounter "$baseline_tool" "$baseline_peer"
    [ -z "$dwarfs" ] || add_mounter DwarFS dwarfs
    if [ "$(id -u)" -eq 0 ] && mount_with 'kernel squashfs' 2>/dev/null; then
        mounters+=('kernel squashfs')
        unmount_any
    fi
    cat "$image" >/dev/null
}

# time_random_reads MEASURE TOOL RUN [COMMAND_AFTER_MOUNTING]
time_random_reads() {
    local reads=($((seed * 1000 + $3)) "$random_reads") expected figures
    [ -f "$scratch/files" ] || find . -type f -printf '%s %P\0' | sort -z >"$scratch/files"
    expected=$("$programs/time_reads" . "${reads[@]}" <"$scratch/files")
    mount_with "$2"
    "${4:-true}"
    figures=$("$programs/time_reads" "$mount_point" "${reads[@]}" <"$scratch/files")
    agree "random reads of $2" "${expected#*$'\t'}" "${figures#*$'\t'}"
    sample "$1" "$2" s "${figures%$'\t'*}" "$(daemon_memory VmHWM)"
    unmount_any
}

section_read() {
    local run tool expected
    # shellcheck disable=SC2016 # The inner shell expands $1.
    local read_all=(bash -o pipefail -c
        'tar -cC "$1" --sort=name --hard-dereference --numeric-owner . | cksum' bash)
    prepare_mounts
    expected=$("${read_all[@]}" .)
    for ((run = 0; run < repeat; run++)); do
        for tool in "${mounters[@]}"; do
            mount_with "$tool"
            timed 'read every file' "$tool" "${read_all[@]}" "$mount_point"
            charge_daemon
            agree "every file of $tool" "$expected" "$(<"$answer")"
            unmount_any
            time_random_reads 'random reads' "$tool" $run
        done
    done
}

# time_mount TOOL COMMAND...: until the mount has answered a lookup of the first snapshot.
time_mount() {
    # shellcheck disable=SC2016 # The inner shell expands its arguments.
    timed 'mount' "$1" sh -c '"$@" && stat -c %F "$0"' "$mount_point/${snapshots[0]}" "${@:2}"
    agree "the first snapshot in $1" "$(stat -c %F "./${snapshots[0]}")" "$(<"$answer")"
    unmount_any
}

section_mount() {
    local run tool
    prepare_mounts
    list_snapshots
    for ((run = 0; run < repeat * 5; run++)); do
        time_mount gammafs "$gammafs" mount "$image" "$mount_point"
        time_mount squashfuse_ll squashfuse_ll "$kept/peer.squashfs" "$mount_point"
        [ -z "$baseline" ] ||
            time_mount "$baseline_tool" "$baseline" mount "$kept/peer.$baseline_peer" "$mount_point"
        [ -z "$dwarfs" ] || time_mount DwarFS "$dwarfs/dwarfs" "$kept/peer.dwarfs" "$mount_point"
    done
    for tool in "${mounters[@]}"; do
        [ "$tool" != 'kernel squashfs' ] || continue
        mount_with "$tool"
        stat "$mount_point/${snapshots[0]}" >/dev/null
        sample 'idle memory' "$tool" bytes $(($(daemon_memory VmRSS) * 1024))
        unmount_any
    done
}

# From the end of an add until a search in a following mount finds the new file.
section_follow() {
    local run
    need_image
    cp "$image" "$scratch/followed.gamma"
    mount_with 'gammafs, -o follow' "$scratch/followed.gamma"
    for ((run = 0; run < repeat * 5; run++)); do
        echo "followed $seed $run." >"$scratch/note"
        agree 'hits before the add' 0 "$(<"$mount_point/.search/followed $seed $run./.count")"
        quietly "$gammafs" add "$scratch/followed.gamma" "$scratch/note" --as "note$run" ||
            die "$collection: add failed"
        # shellcheck disable=SC2016 # The inner shell expands its arguments.
        timed 'an add shows' gammafs timeout 60 bash -c 'until [ "$(<"$0")" = 1 ]; do sleep 0.01; done' \
            "$mount_point/.search/followed $seed $run./.count"
        charge_daemon
        sample 'an add shows' '2 s' s 2
    done
    unmount_any
}

drop_caches() {
    sync
    echo 3 >/proc/sys/vm/drop_caches
}

section_cold() {
    local run tool
    [ -w /proc/sys/vm/drop_caches ] || skip_section "only root can drop the kernel's caches"
    prepare_mounts
    for ((run = 0; run < repeat; run++)); do
        for tool in "${mounters[@]}"; do
            time_random_reads 'random reads, cold' "$tool" $run drop_caches
        done
    done
    search_cold
}
