# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# The sections that search for what people type: whole words and identifiers.

# Reading the files with ripgrep itself is the quickest way to spare its timed runs the disk. Some
# machines drop the first files again during a slow pass, so passes go on until one reads nothing.
warm_ripgrep() {
    local pass before counts=/proc/$BASHPID/io
    for ((pass = 0; pass < 5; pass++)); do
        before=$(grep ^read_bytes "$counts")
        "${ripgrep[@]}" -Fc -e "$absent_pattern" </dev/null >/dev/null || [ $? -eq 1 ]
        [ "$(grep ^read_bytes "$counts")" != "$before" ] || return 0
    done
    say "$collection: it does not stay in the page cache, so ripgrep is timed with the disk"
}

begin_words() {
    ! is_genomes || exit 0
    prepare_searches
    [ "$warm_collection" = "$collection" ] || warm_ripgrep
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

# count_reads COMMAND...: the kernel adds the reads of a child to those of the shell that waits.
count_reads() (
    shell=$BASHPID
    "$@" >/dev/null 2>"$scratch/messages"
    sed -n 's/^syscr: //p' "/proc/$shell/io"
)

section_words_8_15() {
    local pattern reads loading most=0 measure='words, 8 to 15 bytes'
    time_words "$measure" word 8 15 -F
    loading=$(count_reads "$gammafs" --version)
    for pattern in "${patterns[@]}"; do
        reads=$(count_reads "$gammafs" search --stats -e "$pattern" "$image")
        [[ $(<"$scratch/messages") =~ ([0-9]+)\ literal\ frames ]] || die "$collection: no --stats"
        reads=$((reads - loading - BASH_REMATCH[1]))
        most=$((reads > most ? reads : most))
        sample "$measure: reads beside frames" gammafs count $reads
    done
    sample "$measure: most reads beside frames" gammafs count $most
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
