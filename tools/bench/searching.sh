# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections that time searches against ripgrep, csearch and seqkit.

# Every file, as bytes, with no decoding: the search that gammafs makes.
ripgrep=(rg --no-config -uuu --text --encoding none --no-unicode --no-heading --with-filename)

# draw COUNT KIND MIN_LENGTH MAX_LENGTH [MIN_HITS MAX_HITS [FROM_PATH]]: sets `patterns`.
draw() {
    "$programs/draw_patterns" "$image" "${7-}" "$seed" "${@:1:4}" "${5:-1}" "${6:-10000}" \
        >"$scratch/patterns"
    mapfile -t patterns <"$scratch/patterns"
    [ ${#patterns[@]} -eq "$1" ] || say "$collection: found ${#patterns[@]} of $1 patterns ($*)"
}

# Turns ripgrep's PATH\0OFFSET:MATCH lines in $answer into hits.
ripgrep_hits() {
    sed -E 's/\\/\\\\/g; s/\x00([0-9]+):.*/:\1/' "$answer"
}

# time_ripgrep MEASURE EXPECTED_HITS OPTION...
time_ripgrep() {
    timed "$1" ripgrep "${ripgrep[@]}" --null -ob "${@:3}"
    agree_lines "$1: ${*:3}" <(ripgrep_hits) "$2"
}

# expect_hits [-i]: writes the hits of pattern N to $scratch/expected/N, from one run of ripgrep.
expect_hits() {
    rm -rf "$scratch/expected"
    mkdir "$scratch/expected"
    [ ${#patterns[@]} -gt 0 ] || return 0
    "${ripgrep[@]}" --null -Fb "$@" -f "$scratch/patterns" </dev/null | tr '\0' '\1' |
        awk -v folder="$scratch/expected" -v fold="${1-}" -f "$root/tools/bench/split_hits.awk" \
            "$scratch/patterns" -
}

# time_command_line MEASURE FIRST [-i]: `gammafs search` on the patterns from FIRST on.
time_command_line() {
    local index
    for ((index = $2; index < ${#patterns[@]}; index++)); do
        timed "$1" gammafs "$gammafs" search "${@:3}" -e "${patterns[index]}" "$image"
        agree_lines "$1: ${patterns[index]}" "$scratch/expected/$index" "$answer"
        ((index - $2 >= peer_pattern_count)) ||
            time_ripgrep "$1" "$scratch/expected/$index" -F "${@:3}" -e "${patterns[index]}"
    done
}

# time_csearch MEASURE PATTERN HITS. cindex leaves some files out, so csearch may find fewer.
time_csearch() {
    # shellcheck disable=SC2001 # One expression quotes all of a regex's special characters.
    CSEARCHINDEX=$kept/peer.csearchindex timed "$1" csearch \
        csearch -n -- "$(sed 's/[][\\.+*?(){}|^$]/\\&/g' <<<"$2")"
    agree "files that only csearch finds for '$2'" '' "$(comm -23 \
        <(cut -b $((${#source} + 2))- "$answer" | cut -d: -f1 | sort -u) \
        <(cut -d: -f1 "$3" | sed 's/\\\\/\\/g' | sort -u))"
}

# hits_path PATTERN
hits_path() {
    local name=${1//%/%25}
    name=${name//\//%2F}
    echo "$mount_point/.search/.escaped/${name/#./%2E}/.hits"
}

search_selective() {
    local index warm_up=$((pattern_count / 5))
    draw $((warm_up + pattern_count)) text 16 48
    ((${#patterns[@]} > warm_up)) || return 0
    expect_hits
    time_command_line 'search, fresh process' $warm_up
    for ((index = warm_up; index < ${#patterns[@]}; index++)); do
        time_csearch 'search, fresh process' "${patterns[index]}" "$scratch/expected/$index"
    done

    # Other patterns put the mount in use. Each timed one is new to it.
    mount_with gammafs
    for ((index = 0; index < warm_up; index++)); do
        cat "$(hits_path "${patterns[index]}")" >/dev/null
    done
    for (( ; index < ${#patterns[@]}; index++)); do
        timed 'search, mount in use' gammafs cat "$(hits_path "${patterns[index]}")"
        charge_daemon
        agree_lines "through the mount: ${patterns[index]}" "$scratch/expected/$index" "$answer"
    done
    unmount_any
    # ripgrep has no mount, so its runs above serve here too.
    sed -i '/^search, fresh process\tripgrep/ { p; s/fresh process/mount in use/; }' "$scratch/samples"
}

# time_both MEASURE GAMMAFS_FLAG RIPGREP_FLAG PATTERN...: each tool on each pattern.
time_both() {
    local pattern
    for pattern in "${@:4}"; do
        timed "$1" gammafs "$gammafs" search "$2" -e "$pattern" "$image"
        mv "$answer" "$scratch/hits"
        time_ripgrep "$1" "$scratch/hits" "$3" -e "$pattern"
    done
}

section_search() {
    ! is_genomes || exit 0
    local without_literal=('[A-Z]{9}[0-9]{3}' '\b[0-9a-f]{32}\b' '[a-z]{22,}' '\d{4}\W\d\d\W\d\d'
        '[a-z]+[A-Z][a-z]+[A-Z]\w{24}')
    need_image
    need_peer csearchindex
    cat "$image" "$kept/peer.csearchindex" >/dev/null
    search_selective

    draw "$pattern_count" text 4 15
    expect_hits
    time_command_line 'search, 4 to 15 bytes' 0
    draw "$pattern_count" nocase 4 48
    expect_hits -i
    time_command_line 'search, either case' 0 -i

    draw "$peer_pattern_count" word 8 14
    time_both 'regex with a literal' -P --engine=default "${patterns[@]/%/\\w*[ (;,]}"
    time_both 'regex without a literal' -P --engine=default \
        "${without_literal[@]:0:peer_pattern_count}"
}

reverse_complement() {
    rev <<<"$1" | tr ACGTacgt TGCAtgca
}

# Counts the lines of stdin by the path that starts them, as PATH:COUNT.
count_by_path() {
    awk '{ sub(/:[0-9]+$/, ""); hits[$0]++ } END { for (path in hits) print path ":" hits[path] }'
}

# time_primer MEASURE PRIMER [COMMAND_BEFORE_EACH]
time_primer() {
    local strands=("$2" "$(reverse_complement "$2")") wrapped
    "${3:-true}"
    timed "$1" gammafs "$gammafs" search --dna -e "$2" "$image"
    mv "$answer" "$scratch/hits"
    "${3:-true}"
    timed "$1" ripgrep "${ripgrep[@]}" --null -Fiob -e "${strands[0]}" -e "${strands[1]}"
    agree "hits that only ripgrep finds for $2" '' \
        "$(comm -23 <(ripgrep_hits | sort) <(sort "$scratch/hits"))"
    # That run misses hits across a line break. This slower one, which is not timed, has them all.
    wrapped=$(printf '%s\n' "${strands[@]}" | sed 's/\B/\\r?\\n?/g' | paste -sd'|')
    agree_lines "hits in each file for $2" \
        <("${ripgrep[@]}" -Ui --count-matches "$wrapped" </dev/null) <(count_by_path <"$scratch/hits")
}

# time_seqkit PRIMER. Given both strands as patterns, seqkit accepts stray letters in a genome.
time_seqkit() {
    find . -type f >"$scratch/files"
    timed primer seqkit seqkit locate --threads "$(nproc)" -i --bed --seq-type unlimit \
        --only-positive-strand -p "$1" -p "$(reverse_complement "$1")" --infile-list "$scratch/files"
    agree_lines "coordinates of $1" <(cut -f1-3 "$answer") \
        <("$gammafs" search --dna --bed -e "$1" "$image" | cut -f1-3)
}

section_primers() {
    is_genomes || exit 0
    local primer
    need_image
    warm_source
    draw $((peer_pattern_count * 2)) dna 20 20 1 1000000
    for primer in "${patterns[@]}"; do
        time_primer primer "$primer"
    done
    time_seqkit "${patterns[0]}"
}

search_cold() {
    local pattern
    if is_genomes; then
        draw "$repeat" dna 20 20 1 1000000
        for pattern in "${patterns[@]}"; do
            time_primer 'primer, cold' "$pattern" drop_caches
        done
        return
    fi
    need_peer csearchindex
    draw "$repeat" text 16 48
    for pattern in "${patterns[@]}"; do
        drop_caches
        timed 'search, cold' gammafs "$gammafs" search -e "$pattern" "$image"
        mv "$answer" "$scratch/hits"
        time_csearch 'search, cold' "$pattern" "$scratch/hits"
        drop_caches
        time_ripgrep 'search, cold' "$scratch/hits" -F -e "$pattern"
    done
}
