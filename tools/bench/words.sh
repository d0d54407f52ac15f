# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections that search for what people type: whole words and identifiers.

begin_words() {
    ! is_genomes || exit 0
    prepare_searches
    # Reading the files with ripgrep itself is the quickest way to spare its timed runs the disk.
    [ "$warm_collection" = "$collection" ] ||
        "${ripgrep[@]}" -Fc -e "$absent_pattern" </dev/null >/dev/null || [ $? -eq 1 ]
}

# time_words MEASURE KIND MIN_LENGTH MAX_LENGTH -F|-i|-P
time_words() {
    begin_words
    draw "$pattern_count" "${@:2:3}"
    time_command_line "$1" 0 "$5"
}

section_words_4_7() {
    time_words 'words, 4 to 7 bytes' word 4 7 -F
}

# count_reads MEASURE PATTERN: the kernel adds the reads of a child to those of the shell that waits.
count_reads() {
    local reads
    reads=$(
        shell=$BASHPID
        "$gammafs" search --stats -e "$2" "$image" >/dev/null 2>"$scratch/messages"
        sed -n 's/^syscr: //p' "/proc/$shell/io"
    )
    [[ $(<"$scratch/messages") =~ ([0-9]+)\ literal\ frames ]] || die "$collection: no --stats"
    sample "$1: reads beside frames" gammafs count $((reads - BASH_REMATCH[1]))
}

section_words_8_15() {
    local pattern
    time_words 'words, 8 to 15 bytes' word 8 15 -F
    for pattern in "${patterns[@]}"; do
        count_reads 'words, 8 to 15 bytes' "$pattern"
    done
}

section_words_4_15() {
    time_words 'words, 4 to 15 bytes' word 4 15 -F
}

section_words_nocase() {
    time_words 'words, 8 to 15 bytes, either case' word-nocase 8 15 -i
}

section_words_regex() {
    time_words 'words in a regex' word 8 48 -P
}

section_words_long() {
    begin_words
    time_long_patterns 'long words' word
}

# csearch has an index of that snapshot alone, and ripgrep reads no other.
section_words_under() {
    local measure='words in one snapshot' index
    list_snapshots
    [ -d "${snapshots[-1]}" ] || skip_section "its snapshots are not directories"
    begin_words
    need_peer last.csearchindex
    cat "$kept/peer.last.csearchindex" >/dev/null
    draw "$pattern_count" word 8 15 1 10000 "${snapshots[-1]}"
    cd "./${snapshots[-1]}" || exit
    time_command_line "$measure" 0 -F --under "${snapshots[-1]}"
    for index in "${!patterns[@]}"; do
        time_csearch "$measure" last.csearchindex "${patterns[index]}" "$expected/$index"
    done
}
