# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Times searches against ripgrep, csearch, seqkit and the baseline: pieces of lines, and primers.

# The baseline may be slow. It gets more than --peer-patterns while it has had less time than this.
baseline_seconds=5

# Turns ripgrep's PATH\0OFFSET:MATCH lines in $answer into hits.
ripgrep_hits() {
    sed -E 's/\\/\\\\/g; s/\x00([0-9]+):.*/:\1/' "$answer"
}

# time_ripgrep MEASURE EXPECTED_HITS OPTION...
time_ripgrep() {
    timed "$1" ripgrep "${ripgrep[@]}" --null -ob "${@:3}"
    ripgrep_hits >"$scratch/peer_hits"
    agree_lines "$1: ${*:3}" "$scratch/peer_hits" "$2"
}

# sample_frames MEASURE TOOL: from the --stats of the search that was just timed.
sample_frames() {
    [[ $(<"$scratch/messages") =~ ([0-9]+)\ literal\ frames ]] ||
        die "$collection: $2 did not tell how many frames it scanned"
    sample "$1: frames scanned" "$2" count "${BASH_REMATCH[1]}"
}

# time_search MEASURE TOOL EXPECTED_HITS ARGUMENT...: `search` of gammafs, or of the baseline.
time_search() {
    local program=$gammafs searched=$image
    [ "$2" = gammafs ] || program=$baseline searched=$kept/peer.$baseline_peer
    timed "$1" "$2" "$program" search --stats "${@:4}" "$searched"
    agree_lines "$1: $2: ${*:4}" "$3" "$answer"
    sample_frames "$1" "$2"
}

# Puts the images in the page cache.
prepare_searches() {
    need_image
    cat "$image" >/dev/null
    [ -n "$baseline" ] || return 0
    need_peer "$baseline_peer"
    cat "$kept/peer.$baseline_peer" >/dev/null
}

# time_by_turns MEASURE FIRST TAIL OPTION...: each pattern from FIRST on, with TAIL after it.
time_by_turns() {
    local index baseline_microseconds=0
    for ((index = $2; index < ${#patterns[@]}; index++)); do
        time_search "$1" gammafs "$expected/$index" "${@:4}" -e "${patterns[index]}$3"
        [ -n "$baseline" ] || continue
        ((index - $2 < peer_pattern_count || baseline_microseconds < baseline_seconds * 1000000)) ||
            continue
        time_search "$1" "$baseline_tool" "$expected/$index" "${@:4}" -e "${patterns[index]}$3"
        baseline_microseconds=$((baseline_microseconds + 10#${last_seconds/./}))
    done
}

# time_command_line MEASURE FIRST -F|-i|-P [OPTION OF gammafs]...: the patterns from FIRST on, each
# in a fresh process. ripgrep reads everything whatever the pattern, so it gets only the first few.
time_command_line() {
    local index run tail='' peer_options=(-F)
    [ "$3" != -i ] || peer_options+=(-i)
    [ "$3" != -P ] || tail=$regex_tail peer_options=()
    expect_hits "$3"
    for ((index = $2; index < ${#patterns[@]} && index - $2 < peer_pattern_count; index++)); do
        time_ripgrep "$1" "$expected/$index" "${peer_options[@]}" -e "${patterns[index]}$tail"
    done
    # The images may have left the page cache while ripgrep ran.
    prepare_searches
    for ((run = 0; run < repeat; run++)); do
        time_by_turns "$1" "$2" "$tail" "${@:3}"
    done
}

# time_csearch MEASURE INDEX PATTERN HITS: with an index of the current folder. cindex leaves some
# files out, so csearch may find fewer.
time_csearch() {
    # shellcheck disable=SC2001 # One expression quotes all of a regex's special characters.
    CSEARCHINDEX=$kept/peer.$2 timed "$1" csearch \
        csearch -n -- "$(sed 's/[][\\.+*?(){}|^$]/\\&/g' <<<"$3")"
    cut -d: -f1 "$4" | sed 's/\\\\/\\/g' >"$scratch/files"
    cut -b $((${#PWD} + 2))- "$answer" | cut -d: -f1 |
        expect_among "files that only csearch finds for '$3'" "$scratch/files"
}

# hits_path PATTERN
hits_path() {
    local name=${1//%/%25}
    name=${name//\//%2F}
    echo "$mount_point/.search/.escaped/${name/#./%2E}/.hits"
}

# time_mount_in_use MEASURE TOOL FIRST: the patterns before FIRST put the mount in use, and each
# later one is new to it.
time_mount_in_use() {
    local index
    mount_with "$2"
    for ((index = 0; index < $3; index++)); do
        cat "$(hits_path "${patterns[index]}")" >/dev/null
    done
    for (( ; index < ${#patterns[@]}; index++)); do
        timer=time_file timed "$1" "$2" "$(hits_path "${patterns[index]}")"
        charge_daemon
        agree_lines "$1: $2: ${patterns[index]}" "$expected/$index" "$answer"
    done
    unmount_any
}

# time_long_patterns NAME KIND: 16 to 48 bytes, in a fresh process and in a mount. Sets `first` to
# the first pattern that was timed.
time_long_patterns() {
    draw $((pattern_count / 5 + pattern_count)) "$2" 16 48
    first=$((${#patterns[@]} / 6))
    time_command_line "$1, fresh process" "$first" -F
    time_mount_in_use "$1, mount in use" gammafs "$first"
    [ -z "$baseline" ] || time_mount_in_use "$1, mount in use" "$baseline_tool" "$first"
    # ripgrep has no mount, so its runs above serve here too.
    sed -i "/^$1, fresh process\tripgrep/ { p; s/fresh process/mount in use/; }" "$scratch/samples"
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
    local index first
    prepare_searches
    need_peer csearchindex
    warm_source
    cat "$kept/peer.csearchindex" >/dev/null
    time_long_patterns search text
    for ((index = first; index < ${#patterns[@]}; index++)); do
        time_csearch 'search, fresh process' csearchindex "${patterns[index]}" "$expected/$index"
    done

    draw "$pattern_count" text 4 15
    time_command_line 'search, 4 to 15 bytes' 0 -F
    draw "$pattern_count" nocase 4 48
    time_command_line 'search, either case' 0 -i

    draw "$peer_pattern_count" letters 8 14
    time_both 'regex with a literal' -P --engine=default "${patterns[@]/%/\\w*[ (;,]}"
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
    timed "$1" gammafs "$gammafs" search --stats --dna -e "$2" "$image"
    sample_frames "$1" gammafs
    mv "$answer" "$scratch/hits"
    "${3:-true}"
    timed "$1" ripgrep "${ripgrep[@]}" --null -Fiob -e "${strands[0]}" -e "${strands[1]}"
    ripgrep_hits | expect_among "hits that only ripgrep finds for $2" "$scratch/hits"
    # That run misses hits across a line break. This slower one, which is not timed, has them all.
    wrapped=$(printf '%s\n' "${strands[@]}" | sed 's/\B/\\r?\\n?/g' | paste -sd'|')
    "${ripgrep[@]}" -Ui --count-matches "$wrapped" </dev/null >"$scratch/counts"
    count_by_path <"$scratch/hits" >"$answer"
    agree_lines "hits in each file for $2" "$scratch/counts" "$answer"
}

# time_seqkit PRIMER. Given both strands as patterns, seqkit accepts stray letters in a genome. It
# gets the genomes as one file, since opening thousands takes it longer than the search.
time_seqkit() {
    find . -type f -exec awk 1 {} + >"$scratch/joined.fa"
    timed primer seqkit seqkit locate --threads "$(nproc)" -i --bed --seq-type unlimit \
        --only-positive-strand -p "$1" -p "$(reverse_complement "$1")" "$scratch/joined.fa"
    cut -f1-3 "$answer" >"$scratch/coordinates"
    "$gammafs" search --dna --bed -e "$1" "$image" | cut -f1-3 >"$answer"
    agree_lines "coordinates of $1" "$scratch/coordinates" "$answer"
}

section_primers() {
    is_genomes || exit 0
    local primer
    prepare_searches
    warm_source
    draw $((peer_pattern_count * 2)) dna 20 20 1 1000000
    for primer in "${patterns[@]}"; do
        time_primer primer "$primer"
        [ -z "$baseline" ] || time_search primer "$baseline_tool" "$scratch/hits" --dna -e "$primer"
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
        time_csearch 'search, cold' csearchindex "$pattern" "$scratch/hits"
        drop_caches
        time_ripgrep 'search, cold' "$scratch/hits" -F -e "$pattern"
    done
}
