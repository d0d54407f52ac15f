# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections about growth, worst cases and very large input.

absent_pattern=qZ7xv0Jk2wYp9mXh4rTb

# time_count MEASURE PATTERN [EXPECTED]: without EXPECTED, ripgrep is timed and gives it.
time_count() {
    local expected=${3-}
    if [ -z "$expected" ]; then
        timed "$1" ripgrep "${ripgrep[@]}" -F --count-matches -e "$2"
        expected=$(awk -F: '{ total += $NF } END { printf "%.0f", total }' "$answer")
    fi
    timed "$1" gammafs "$gammafs" search -c -e "$2" "$image"
    agree "count of '$2'" "$expected" "$(<"$answer")"
    sample "$1" hits count "$expected"
}

section_worst() {
    local run
    need_image
    warm_source
    for ((run = 0; run < repeat; run++)); do
        time_both 'no hit' -F -F $absent_pattern
    done
    draw 1 text 1 1 1 0
    time_count 'count one byte' "${patterns[0]}"
    # ripgrep misses hits across the line breaks of a genome, so it could not check these.
    ! is_genomes || return 0
    draw 1 text 1 6 700000 1500000
    [ ${#patterns[@]} -gt 0 ] || return 0
    time_both 'a million hits' -F -F "${patterns[0]}"
    sample 'a million hits' hits count "$(wc -l <"$scratch/hits")"
}

# grow_pack TOOL IMAGE OPTION...
grow_pack() {
    local run
    for ((run = 0; run < repeat; run++)); do
        timed 'growth: pack' "$1" "$gammafs" pack --force "${@:3}" -o "$2"
    done
    sample_size 'growth: size' "$1" "$2"
    sample 'growth: input' "$1" bytes "$(info_of "$2" bytes)"
}

section_growth() {
    local count index tenth=() pattern small=$scratch/tenth.gamma
    list_snapshots
    count=$((${#snapshots[@]} / 10 * 10))
    [ $count -gt 0 ] || skip_section "it has fewer than 10 snapshots"
    for ((index = 4; index < count; index += 10)); do
        tenth+=("${snapshots[index]}")
    done
    mkdir "$scratch/tenth"
    printf '%s\0' "${tenth[@]}" | xargs -0 cp -at "$scratch/tenth" --
    warm_source
    exclude_snapshots "${snapshots[@]:count}"
    image=$scratch/all.gamma
    grow_pack 'a tenth' "$small" "$scratch/tenth"
    grow_pack gammafs "$image" "${excludes[@]}" "$source"
    sample 'growth: input' snapshots count $count

    # In one snapshot that both images hold, a pattern has the same hits.
    local shared=${tenth[${#tenth[@]} / 2]}
    draw "$pattern_count" text 16 48 1 100000 "$shared"
    for pattern in "${patterns[@]}"; do
        timed 'growth: same hits' 'a tenth' "$gammafs" search --under "$shared" -e "$pattern" "$small"
        mv "$answer" "$scratch/hits"
        timed 'growth: same hits' gammafs "$gammafs" search --under "$shared" -e "$pattern" "$image"
        agree_lines "hits of '$pattern' in $shared" "$scratch/hits" "$answer"
    done
}

section_scale() {
    local times memory genomes=$scratch/genomes packed=$scratch/scaled.gamma
    is_genomes || skip_section "it has no genomes"
    for times in 1 3 5 10; do
        mkdir "$genomes"
        find "$source" -type f -print0 | sort -z | xargs -0 awk 1 |
            awk -v folder="$genomes" -v times=$times -f "$root/tools/bench/recombine.awk"
        for memory in 1G 256M; do
            timed "scale $times: pack" "gammafs, $memory" \
                "$gammafs" pack --force --parity 0 --memory $memory "$genomes" -o "$packed"
            sample_size "scale $times: size" "gammafs, $memory" "$packed"
        done
        check_image "$packed" "$genomes"
        if [ -n "$dwarfs" ]; then
            timed "scale $times: pack" DwarFS "$dwarfs/mkdwarfs" -i "$genomes" -o "$scratch/scaled.dwarfs"
            sample_size "scale $times: size" DwarFS "$scratch/scaled.dwarfs"
        fi
        rm -rf "$genomes" "$scratch/scaled.dwarfs"
    done
}

# pack_extreme NAME: the folder data/, which it enters.
pack_extreme() {
    image=$scratch/extreme.gamma
    sample_size "$1: size" input data/file
    timed "$1: pack" gammafs "$gammafs" pack --force data -o "$image"
    check_image "$image" data
    sample_size "$1: size" gammafs "$image"
    time_mksquashfs "$1: pack" data
    sample_size "$1: size" mksquashfs "$scratch/new"
    cd data || exit
}

section_extremes() {
    local run_bytes=1000000000
    mkdir data
    { head -c 128000000 /dev/urandom && echo $absent_pattern; } >data/file
    pack_extreme 'random data'
    time_both 'random data: search' -F -F $absent_pattern
    cd ..

    head -c $run_bytes /dev/zero | tr '\0' a >data/file
    pack_extreme 'one long run'
    time_count 'one long run: count' aaaaaaaaaaaaaaaa $((run_bytes - 15))
    time_both 'one long run: no hit' -F -F aaaaaaaaaaaaaaab
}

section_huge() {
    local part index line offset
    mkdir data
    "$programs/make_versions" "$seed" 0 4500000000 >data/large
    for ((part = 0; part < 5; part++)); do
        "$programs/make_versions" "$seed" $((540 + 36 * part)) 300000000 >data/small-$part
    done
    timed 'pack 6 GB' gammafs "$gammafs" pack data -o "$scratch/huge.gamma"
    image=$scratch/huge.gamma
    sample_size 'size of 6 GB' gammafs "$image"
    sample 'size of 6 GB' 'distinct text' bytes "$(info_of "$image" text_bytes)"
    agree_content "$image" data

    cd data || exit
    for index in 0 1 2; do
        # Lines have 64 bytes, so one starts here.
        offset=$(((1 << 32) + index * 64000000))
        line=$(dd if=large iflag=skip_bytes skip=$offset bs=63 count=1 status=none)
        time_both 'search 6 GB' -F -F "$line"
        grep -qx "large:$offset" "$scratch/hits" || die "no hit at large:$offset"
    done
}
