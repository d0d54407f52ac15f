# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections about packing, adding and size.

# check_image IMAGE DIRECTORY
check_image() {
    quietly "$gammafs" verify "$1" --against "$2" || die "$collection: wrong image of $2"
}

# Reads the collection once, so that no tool pays for the disk.
warm_source() {
    tar -c . | wc -c >/dev/null
}

section_pack() {
    local run
    warm_source
    for ((run = 0; run < repeat; run++)); do
        timed pack gammafs "$gammafs" pack --force "$source" -o "$image"
        # By turns, since the two are close and the speed of a shared machine drifts.
        [ -z "$baseline" ] || build_baseline
    done
    check_image "$image" "$source"
    sample_size size gammafs "$image"
    sample input files count "$(info_of "$image" files)"
    sample input content bytes "$(info_of "$image" bytes)"
}

section_pack_peer() {
    local run
    warm_source
    for ((run = 0; run < repeat; run++)); do
        build_squashfs
        build_squashfs_1m
        [ -z "$dwarfs" ] || build_dwarfs
    done
}

# sample_peer_size TOOL NAME
sample_peer_size() {
    need_peer "$2"
    sample_size size "$1" "$kept/peer.$2"
}

section_sizes() {
    sample_peer_size mksquashfs squashfs
    sample_peer_size 'mksquashfs -b 1M' squashfs-1m
    sample_peer_size 'tar | zstd' tar.zst
    [ -z "$baseline" ] || sample_peer_size "$baseline_tool" "$baseline_peer"
    [ -z "$dwarfs" ] || sample_peer_size DwarFS dwarfs
    if [ -n "$agc" ] && is_genomes; then
        sample_peer_size AGC agc
        sample_peer_size 'AGC -a -f 0.01' agc-adaptive
        sample_peer_size 'AGC -b 10000' agc-batches
    fi
    if ! is_genomes; then
        need_peer csearchindex
        # cindex skips files with long lines, and the size of an index of nothing tells nothing.
        [ -z "$(CSEARCHINDEX=$kept/peer.csearchindex csearch -l . | head -n 1)" ] ||
            sample_size size cindex "$kept/peer.csearchindex"
    fi
    if [ -n "$r_index" ]; then
        need_r_index
        sample_size size r-index "$kept/peer.ri"
    fi
}

section_build_peers() {
    warm_source
    build_tar_zst
    is_genomes || build_csearchindex
    if [ -n "$agc" ] && is_genomes; then
        build_agc
        build_agc_adaptive
        build_agc_batches
    fi
    if [ -n "$r_index" ]; then
        need_image
        build_ri
    fi
}

# time_level_searches LEVEL IMAGE
time_level_searches() {
    local pattern
    if ! is_genomes; then
        draw "$pattern_count" word 4 15
        expect_hits -F
        time_words_in 'level: search' "gammafs, $1" "$2"
        return
    fi
    draw "$peer_pattern_count" dna 20 20 1 1000000
    for pattern in "${patterns[@]}"; do
        timed 'level: search' "gammafs, $1" "$gammafs" search --dna -e "$pattern" "$2"
        "$gammafs" search --dna -e "$pattern" "$image" | cmp - "$answer" ||
            die "$collection: wrong answer: '$pattern' at level $1"
    done
}

section_levels() {
    local level run packed=$scratch/level.gamma
    need_image
    warm_source
    for level in fast default best; do
        for ((run = 0; run < repeat; run++)); do
            timed 'level: pack' "gammafs, $level" "$gammafs" pack --force --level $level "$source" -o "$packed"
        done
        check_image "$packed" "$source"
        sample_size 'level: size' "gammafs, $level" "$packed"
        time_level_searches $level "$packed"
    done
}

section_fast() {
    local run packed=$scratch/fast.gamma
    list_snapshots
    [ -d "${snapshots[0]}" ] || skip_section "its snapshots are not directories"
    cd "./${snapshots[0]}" || exit
    export BORG_BASE_DIR=$scratch/borg BORG_UNKNOWN_UNENCRYPTED_REPO_ACCESS_IS_OK=yes
    for ((run = 0; run < repeat; run++)); do
        rm -rf "$BORG_BASE_DIR"
        quietly borg init -e none --make-parent-dirs "$BORG_BASE_DIR/repository"
        warm_source
        timed 'fast: pack' borg borg create -C zstd,3 "$BORG_BASE_DIR/repository::1" .
        # borg drops the files that it has read from the page cache.
        warm_source
        timed 'fast: pack' gammafs "$gammafs" pack --force --level fast . -o "$packed"
    done
    check_image "$packed" .
    sample_size 'fast: size' gammafs "$packed"
    sample 'fast: size' borg bytes "$(find "$BORG_BASE_DIR/repository" -type f -exec cat {} + | wc -c)"
}

section_git_gc() {
    local snapshot
    list_snapshots
    [ -d "${snapshots[0]}" ] || skip_section "its snapshots are not directories"
    export GIT_DIR=$scratch/repository GIT_CONFIG_GLOBAL=/dev/null
    git init -q --bare
    for snapshot in "${snapshots[@]}"; do
        # With an index, git would take files of equal size and time for unchanged.
        rm -f "$GIT_DIR/index"
        git -C "$snapshot" --work-tree=. add --force .
        git -C "$snapshot" --work-tree=. -c gc.auto=0 -c user.name=benchmark -c user.email= \
            commit -q --allow-empty -m "$snapshot"
    done
    git gc -q --aggressive --prune=now
    sample size 'git gc' bytes "$(cat "$GIT_DIR"/objects/pack/*.{pack,idx} | wc -c)"
}

section_add() {
    local added snapshot run
    list_snapshots
    [[ ${#snapshots[@]} -gt 1 && -d ${snapshots[-1]} ]] ||
        skip_section "it needs two snapshots that are directories"
    added=("${snapshots[@]:${#snapshots[@]} > 20 ? ${#snapshots[@]} - 20 : 1}")
    warm_source
    exclude_snapshots "${added[@]}"
    quietly "$gammafs" pack "${excludes[@]}" "$source" -o "$scratch/before.gamma"
    for snapshot in "${added[@]:0:${#added[@]}-1}"; do
        quietly "$gammafs" add "$scratch/before.gamma" "$source/$snapshot"
    done
    for ((run = 0; run < repeat; run++)); do
        cp "$scratch/before.gamma" "$scratch/grown.gamma"
        timed 'add the last snapshot' gammafs "$gammafs" add "$scratch/grown.gamma" "./${added[-1]}"
        timed 'add the last snapshot' 'full pack' "$gammafs" pack --force "$source" -o "$image"
    done
    "$gammafs" ls -R "$image" >"$scratch/listing"
    "$gammafs" ls -R "$scratch/grown.gamma" | cmp "$scratch/listing" - ||
        die "$collection: wrong files after the adds"
    agree_content "$scratch/grown.gamma" "$source"
    sample 'size after the adds' adds count ${#added[@]}
    sample_size 'size after the adds' gammafs "$scratch/grown.gamma"
    sample_size 'size after the adds' 'full pack' "$image"
}

# agree_content IMAGE DIRECTORY: names and bytes, without the times and modes that verify compares.
agree_content() {
    mount_with gammafs "$1"
    quietly diff -rq --no-dereference "$2" "$mount_point" || die "$collection: wrong image of $2"
    unmount_any
}

section_git() {
    local revisions run
    [ -n "$repository" ] || die "section git needs --git REPOSITORY"
    mapfile -t revisions < <(git -C "$repository" tag | grep -E -- "$tags")
    [ ${#revisions[@]} -gt 0 ] || die "$repository: no tag matches $tags"
    sample 'pack the tags' tags count ${#revisions[@]}
    for ((run = 0; run < repeat; run++)); do
        rm -rf export ./*.gamma
        mkdir export
        # shellcheck disable=SC2016 # The inner shell expands its arguments.
        timed 'pack the tags' 'export, then pack' bash -eo pipefail -c '
            for tag in "${@:3}"; do git -C "$2" archive --prefix="$tag/" "$tag" | tar -xC export; done
            "$1" pack export -o export.gamma' bash "$gammafs" "$repository" "${revisions[@]}"
        sync
        timed 'pack the tags' gammafs "$gammafs" pack --git "$repository" "${revisions[@]}" -o git.gamma
    done
    agree_content git.gamma export
}

# pack_with KIND[:LEAF] MEASURE: into $scratch/attractor.gamma. Fails if the pack is refused.
pack_with() {
    local options=(--attractor "${1%:*}")
    [[ $1 != *:* ]] || options+=(--leaf "${1#*:}")
    options+=(--memory "$(awk '/^MemAvailable/ { printf "%dK", $2 * 0.8 }' /proc/meminfo)")
    (timed "$2" "$1" "$gammafs" pack --force "${options[@]}" "$source" -o "$scratch/attractor.gamma")
}

section_attractors() {
    local kind field occurrences expected='' packed=$scratch/attractor.gamma
    warm_source
    for kind in ${attractors//,/ }; do
        if ! pack_with "$kind" 'attractor: pack'; then
            grep -qi memory "$scratch/messages" || exit
            continue
        fi
        check_image "$packed" "$source"
        for field in text_bytes attractor_size leaf_bytes leaves; do
            sample "attractor: $field" "$kind" count "$(info_of "$packed" $field)"
        done
        sample_size 'attractor: size' "$kind" "$packed"
        time_locate 'attractor: locate' "$kind" "$packed" "$pattern_count" 32 1
        occurrences=$(cut -f2 "$answer" | cksum)
        agree "occurrences with $kind" "${expected:=$occurrences}" "$occurrences"
    done
}
