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

# time_locate MEASURE TOOL IMAGE COUNT LENGTH WARM_UP_ROUNDS [SAVE_AS]
# A sample for each pattern. Leaves "SECONDS OCCURRENCES" lines in $answer.
time_locate() {
    local seconds
    "$programs/time_locate" "$3" $((seed * 1000 + $5)) "${@:4}" >"$answer"
    while read -r seconds _; do
        sample "$1" "$2" s "$seconds"
    done <"$answer"
}

# sample_means TOOL FILE: from "SECONDS OCCURRENCES" lines that cover 1,000 patterns.
sample_means() {
    local each_pattern each_occurrence
    read -r each_pattern each_occurrence < <(awk '{ seconds += $1; occurrences += $2 }
        END { print seconds / 1000, seconds / occurrences }' "$2")
    sample 'locate, mean of a pattern' "$1" s "$each_pattern"
    sample 'locate, mean of an occurrence' "$1" s "$each_occurrence"
}

# locate_with_r_index: on $scratch/patterns, whose answers from gammafs are in $answer.
locate_with_r_index() {
    local occurrences milliseconds
    "$r_index/ri-locate" "$kept/peer.ri" "$scratch/patterns" >"$scratch/peer"
    occurrences=$(sed -n 's/^total number of occurrences.*= //p' "$scratch/peer")
    milliseconds=$(sed -n 's/^Total time : \([0-9]*\).*/\1/p' "$scratch/peer")
    agree 'occurrences against r-index' "$occurrences" \
        "$(awk '{ total += $2 } END { printf "%.0f", total }' "$answer")"
    echo "${milliseconds}e-3 $occurrences"
}

section_locate() {
    local run length
    if [ -n "$r_index" ]; then need_r_index; else need_image; fi
    for ((run = 0; run < repeat; run++)); do
        : >"$scratch/ours"
        : >"$scratch/theirs"
        # ri-locate takes patterns of one length at a time.
        for length in 16 32 48 64; do
            time_locate 'locate, each pattern' gammafs "$image" 250 $length 1 "$scratch/patterns"
            cat "$answer" >>"$scratch/ours"
            [ -z "$r_index" ] || locate_with_r_index >>"$scratch/theirs"
        done
        sample_means gammafs "$scratch/ours"
        [ -z "$r_index" ] || sample_means r-index "$scratch/theirs"
    done
    time_locate 'locate, each pattern' 'gammafs, just opened' "$image" 100 32 0
}

section_lengths() {
    local length text_bytes
    need_image
    text_bytes=$(info_of "$image" text_bytes)
    for ((length = 16; length <= 1 << 20 && length < text_bytes; length *= 4)); do
        time_locate 'locate by length' "$length bytes" "$image" $(((pattern_count + 4) / 5)) $length 1
    done
}
