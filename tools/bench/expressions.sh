# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Expressions without a literal, in a collection and in a history, and the inputs that are cliffs.

base64_expression='[A-Za-z0-9+/]{60,}'

# ---- In a collection, against ripgrep ----

# time_matches MEASURE EXPRESSION [OPTION]...: both tools count the matches.
time_matches() {
    local count run
    timed "$1" ripgrep "${ripgrep[@]}" --no-filename --count-matches "${@:3}" -e "$2"
    count=$(awk '{ sum += $1 } END { printf "%.0f", sum }' "$answer")
    for ((run = 0; run < repeat; run++)); do
        timed "$1" gammafs "$gammafs" search -sc "${@:3}" -P -e "$2" "$image"
        agree "$1: $2" "$count" "$(<"$answer")"
    done
}

# A list of plain words should cost no more as expressions than as fixed strings.
time_word_list() {
    local run syntax
    local -A tools=([-E]=gammafs [-F]='gammafs, -F')
    draw $((10 * pattern_count)) word 8 48
    "${ripgrep[@]}" -Fl -f "$pattern_file" </dev/null >"$scratch/files"
    for ((run = 0; run < repeat; run++)); do
        for syntax in -E -F; do
            timed 'a list of words, -E' "${tools[$syntax]}" \
                "$gammafs" search -sl $syntax -f "$pattern_file" "$image"
            agree_lines "a list of words, $syntax" "$scratch/files" "$answer"
        done
    done
}

# With a match in nearly every line, the index is of no help. The baseline scans plainly.
time_dense_matches() {
    local run count measure='a match in every line'
    for ((run = 0; run < repeat; run++)); do
        timed "$measure" "$baseline_tool" "$baseline" search -c -P '[a-z]+' "$kept/peer.$baseline_peer"
        count=$(<"$answer")
        timed "$measure" gammafs "$gammafs" search -sc -P '[a-z]+' "$image"
        agree "$measure" "$count" "$(<"$answer")"
    done
}

section_regex() {
    local expression
    begin_words
    for expression in '[A-Z]{9}[0-9]{3}' '\b[0-9a-f]{32}\b' '[a-z]{22,}' '\d{4}\W\d\d\W\d\d' \
        '[a-z]+[A-Z][a-z]+[A-Z]\w{24}' "$base64_expression"; do
        time_matches 'regex without a literal' "$expression"
    done
    for expression in 'unlock\([^;]*\);\s+return -E' '[0-9a-f]{16},?\s+"?[0-9a-f]{16}' \
        '\bgoto \w+;\s+goto '; do
        time_matches 'regex across lines' "$expression" -U
    done
    time_word_list
    [ -z "$baseline" ] || time_dense_matches
}

# ---- In every commit of a repository, against git ----

# Lists each commit after its parents as "=COMMIT PARENTS", with the lines that it adds to its first
# parent after a > and those that it removes after a <. Every line that a file ever had is there.
list_changes() {
    git -C "$repository" log --reverse --topo-order -p -U0 --diff-merges=first-parent --root --text \
        --no-renames --ignore-submodules --format='=%H %P' --output-indicator-new='>' \
        --output-indicator-old='<' | grep -a '^[=<>]' >"$scratch/changes"
    sed -n 's/^>//p' "$scratch/changes" | sort -u >"$scratch/lines"
}

# count_in_commits EXPRESSION: its matches in all commits. It must match none of =, < and >.
count_in_commits() {
    grep -aP -- "^=|$1" "$scratch/changes" | grep -aoP -- "^=.*|^[<>]|$1" | awk '
        /^=/ { commit = substr($1, 2); matches[commit] = matches[$2] + 0; next }
        /^[<>]$/ { step = $0 == ">" ? 1 : -1; next }
        { matches[commit] += step }
        END { for (commit in matches) sum += matches[commit]; printf "%.0f", sum }'
}

# expect_lines NAME: keeps the lines in which grep finds an expression of the standard input.
expect_lines() {
    local expression
    while IFS= read -r expression; do
        grep -aP -- "$expression" "$scratch/lines" || [ $? -eq 1 ]
    done | sort -u >"$scratch/$1"
}

# time_log NAME OPTION...: the lines of the log are those that expect_lines has kept.
time_log() {
    timed "log of $1" gammafs "$gammafs" search -sa --log "${@:2}" "$image"
    cut -f6- "$answer" | sort -u >"$scratch/found"
    agree_lines "log of $1" "$scratch/$1" "$scratch/found"
}

time_count_in_history() {
    local run count measure='count of base64' other=$kept/peer.$baseline_peer
    count=$(count_in_commits "$base64_expression")
    [[ -z $baseline || -f $other ]] ||
        quietly "$baseline" pack --git "$repository" --commits -o "$other"
    for ((run = 0; run < repeat; run++)); do
        timed "$measure" gammafs "$gammafs" search -c -P "$base64_expression" "$image"
        agree "$measure" "$count" "$(<"$answer")"
        [ -n "$baseline" ] || continue
        timed "$measure" "$baseline_tool" "$baseline" search -c -P "$base64_expression" "$other"
        agree "$measure" "$count" "$(<"$answer")"
    done
}

time_logs_of_expressions() {
    local run address='\b[0-9]{1,3}(\.[0-9]{1,3}){3}\b'
    expect_lines addresses <<<"$address"
    if [ -n "$rules" ]; then
        sed -n 's/\r$//; s/^[^#\t][^\t]*\t//p' "$rules" | expect_lines rules
    else
        say "$collection: without --rules FILE, no set of rules is timed"
    fi
    for ((run = 0; run < repeat; run++)); do
        time_log addresses -P "$address"
        timed 'log of addresses' 'git log -G' git -C "$repository" log --oneline -G"$address"
        [ -n "$rules" ] || continue
        time_log rules --rules "$rules"
        timed 'log of rules' 'git log -p' git -C "$repository" log -p -U0 --output=/dev/null
    done
}

time_words_in_latest() {
    local word measure='words in the latest commit'
    draw "$pattern_count" word 8 15 1 1000000 "$("$gammafs" ls "$image" | tail -n 1 | tr -d /)"
    for word in "${patterns[@]}"; do
        timed "$measure" gammafs "$gammafs" search -san --snapshots latest -e "$word" "$image"
        cut -d/ -f2- "$answer" >"$scratch/found"
        timed "$measure" 'git grep' git -C "$repository" -c core.quotePath=false grep -Fan -e "$word" HEAD
        cut -d: -f2- "$answer" >"$scratch/expected"
        agree_lines "$measure: $word" "$scratch/expected" "$scratch/found"
    done
}

# A total should cost no more in an image of one revision than in one of two.
time_count_in_one_revision() {
    local run count=0 revision word=${patterns[0]} measure='count in one revision'
    local -A tools=([HEAD]=gammafs [HEAD~]='gammafs, two revisions')
    local revisions=()
    for revision in HEAD HEAD~; do
        revisions+=("$revision")
        quietly "$gammafs" pack --force --git "$repository" "${revisions[@]}" -o revisions.gamma
        count=$((count + $({ git -C "$repository" grep -Faoh -e "$word" "$revision" || :; } | wc -l)))
        for ((run = 0; run < repeat; run++)); do
            timed "$measure" "${tools[$revision]}" "$gammafs" search -sc -e "$word" revisions.gamma
            agree "$measure" "$count" "$(<"$answer")"
        done
    done
}

section_expressions() {
    use_history_image
    list_changes
    time_count_in_history
    time_logs_of_expressions
    time_words_in_latest
    time_count_in_one_revision
}

# ---- Cliffs: inputs on which a careless search takes far more than linear time ----

# Each of these fills the folder cliff/ with SIZE quarters of its input. It sets `options` to the
# search, and `expected` to the count.

make_periodic_pattern() {
    { head -c $((2500000 * $1)) /dev/zero | tr '\0' a && echo b; } >cliff/file
    tail -c $((250000 * $1 + 2)) cliff/file >patterns
    options=(-f patterns) expected=1
}

make_periodic_list() {
    local run length
    run=$(head -c $((500 * $1)) /dev/zero | tr '\0' a)
    { head -c $((2500000 * $1)) /dev/zero | tr '\0' a && echo b; } >cliff/file
    for ((length = ${#run}; length > ${#run} / 2; length--)); do
        echo "${run}${run:0:length}b"
    done >patterns
    options=(-f patterns) expected=$((250 * $1))
}

make_deep_tree() {
    local depth path=cliff
    for ((depth = 1; depth < 400 * $1; depth++)); do
        path+=/d
        mkdir "$path"
        echo hit >"$path/file"
    done
    echo hit >cliff/file
    options=(-g 'd/**/file' hit) expected=$((400 * $1 - 1))
}

# Only the last record is long enough for the gene.
make_short_records() {
    awk -v records=$((50000 * $1)) 'BEGIN {
        srand(1)
        for (base = 0; base < 1000; base++)
            gene = gene substr("ACGT", 1 + int(rand() * 4), 1)
        for (record = 0; record < records; record++)
            print ">read" record "\n" substr(gene, 1 + int(rand() * 900), 100)
        print ">gene\n" gene
    }' >cliff/reads.fa
    options=(--dna --edits 100 "$(tail -n 1 cliff/reads.fa)") expected=1
}

make_cyrillic_words() {
    local last=$((250000 * $1 - 1))
    seq -f %06.0f 0 $last | LC_ALL=C.UTF-8 sed y/0123456789/абвгдежзик/ >patterns
    seq -f %06.0f 0 5 $last | LC_ALL=C.UTF-8 sed y/0123456789/АБВГДЕЖЗИК/ >cliff/file
    options=(-i -f patterns) expected=$((50000 * $1))
}

# time_cliff MEASURE MAKER: on the whole input, and on a quarter of it.
time_cliff() {
    local size run options expected tools=([1]='a quarter' [4]=gammafs)
    for size in 1 4; do
        mkdir cliff
        "$2" $size
        quietly "$gammafs" pack --force cliff -o cliff.gamma
        for ((run = 0; run < repeat; run++)); do
            timed "$1" "${tools[size]}" "$gammafs" search -c "${options[@]}" cliff.gamma
            agree "$1" "$expected" "$(<"$answer")"
        done
        rm -r cliff
    done
}

section_cliffs() {
    time_cliff 'a periodic pattern of 1 MB' make_periodic_pattern
    time_cliff '1,000 periodic patterns' make_periodic_list
    time_cliff 'a glob, 1,600 deep' make_deep_tree
    time_cliff 'a gene among short records' make_short_records
    time_cliff 'a million Cyrillic words, -i' make_cyrillic_words
}
