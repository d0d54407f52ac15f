# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections that time gammafs_locate(), and r-index, their peer.

build_ri() {
    "$programs/write_text" "$image" >"$scratch/text"
    # ri-build keeps its temporary files in the current folder.
    timed pack r-index env -C "$scratch" "$r_index/ri-build" -divsufsort -o new text
    mv "$scratch/new.ri" "$kept/peer.ri"
    cksum <"$scratch/text" >"$kept/peer.ri.text"
    rm "$scratch/text"
}

# An r-index serves for as long as the image's text stays the same.
need_r_index() {
    need_image
    "$programs/write_text" "$image" | cksum | cmp -s - "$kept/peer.ri.text" || rm -f "$kept/peer.ri"
    need_peer ri
}

# time_locate MEASURE TOOL IMAGE COUNT LENGTH WARM_UP_ROUNDS [text|word [SAVE_AS]]
# A sample for each pattern. Leaves "SECONDS OCCURRENCES" lines in $answer.
time_locate() {
    local seconds
    "$programs/time_locate" "$3" $((seed * 1000 + $5)) "${@:4:3}" "${7:-text}" "${@:8}" >"$answer"
    while read -r seconds _; do
        sample "$1" "$2" s "$seconds"
    done <"$answer"
}

# sample_means NAME TOOL PATTERN_COUNT FILE: from "SECONDS OCCURRENCES" lines.
sample_means() {
    local means
    means=$(awk -v count="$3" '{ seconds += $1; occurrences += $2 }
        END { print seconds / count, seconds / occurrences }' "$4")
    sample "$1, mean of a pattern" "$2" s "${means% *}"
    sample "$1, mean of an occurrence" "$2" s "${means#* }"
}

# r_index_occurrences FILE: from the output of ri-locate.
r_index_occurrences() {
    sed -n 's/^total number of occurrences.*= //p' "$1"
}

# locate_with_r_index: on $scratch/patterns, whose answers from gammafs are in $answer.
locate_with_r_index() {
    local occurrences milliseconds
    "$r_index/ri-locate" "$kept/peer.ri" "$scratch/patterns" >"$scratch/peer"
    occurrences=$(r_index_occurrences "$scratch/peer")
    milliseconds=$(sed -n 's/^Total time : \([0-9]*\).*/\1/p' "$scratch/peer")
    agree 'occurrences against r-index' "$occurrences" \
        "$(awk '{ total += $2 } END { printf "%.0f", total }' "$answer")"
    echo "${milliseconds}e-3 $occurrences"
}

# compare_locate NAME text|word LENGTH...: ri-locate takes patterns of one length at a time.
compare_locate() {
    local run length count=250
    if [ -n "$r_index" ]; then need_r_index; else need_image; fi
    for ((run = 0; run < repeat; run++)); do
        : >"$scratch/ours"
        : >"$scratch/theirs"
        for length in "${@:3}"; do
            time_locate "$1, each pattern" gammafs "$image" $count "$length" 1 "$2" "$scratch/patterns"
            cat "$answer" >>"$scratch/ours"
            [ -z "$r_index" ] || locate_with_r_index >>"$scratch/theirs"
        done
        sample_means "$1" gammafs $((count * ($# - 2))) "$scratch/ours"
        [ -z "$r_index" ] || sample_means "$1" r-index $((count * ($# - 2))) "$scratch/theirs"
    done
}

section_locate() {
    compare_locate locate text 16 32 48 64
    time_locate 'locate, each pattern' 'gammafs, just opened' "$image" 100 32 0
}

section_locate_short() {
    ! is_genomes || exit 0
    compare_locate 'locate 8 bytes' word 8
}

# Each side starts, opens its index, and locates one pattern of 32 bytes.
section_locate_fresh() {
    local measure='locate, fresh process' run occurrences
    [ -n "$r_index" ] || skip_section "it needs --r-index"
    need_r_index
    cat "$image" "$kept/peer.ri" >/dev/null
    for ((run = 0; run < peer_pattern_count; run++)); do
        "$programs/time_locate" "$image" $((seed * 1000 + run)) 1 32 0 text "$scratch/patterns" >/dev/null
        timed "$measure" r-index "$r_index/ri-locate" "$kept/peer.ri" "$scratch/patterns"
        occurrences=$(r_index_occurrences "$answer")
        tail -c 32 "$scratch/patterns" >"$scratch/pattern"
        timed "$measure" gammafs "$programs/locate_once" "$image" "$scratch/pattern"
        agree 'occurrences against r-index' "$occurrences" "$(<"$answer")"
    done
}

section_lengths() {
    local length text_bytes
    need_image
    text_bytes=$(info_of "$image" text_bytes)
    for ((length = 16; length <= 1 << 20 && length < text_bytes; length *= 4)); do
        time_locate 'locate by length' "$length bytes" "$image" $(((pattern_count + 4) / 5)) $length 1
    done
}
