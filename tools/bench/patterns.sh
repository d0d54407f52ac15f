# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Draws patterns, and asks ripgrep for their hits. Both depend on the files alone, so both are kept.

# Every file, as bytes, with no decoding: the search that gammafs makes.
ripgrep=(rg --no-config -uuu --text --encoding none --no-unicode --no-heading --with-filename)

# What follows a word in the expressions with a literal. awk and PCRE2 read it alike.
regex_tail='[A-Za-z0-9_]*[ (;,]'

# kept_as KIND KEY...: the path under which the work folder keeps something.
kept_as() {
    mkdir -p "$kept/$1"
    echo "$kept/$1/$(printf '%s\n' "${@:2}" | sha256sum | cut -c1-16)"
}

# draw COUNT KIND MIN_LENGTH MAX_LENGTH [MIN_HITS MAX_HITS [UNDER]]: sets `patterns`.
draw() {
    pattern_file=$(kept_as patterns "$seed" "$@")
    if [ ! -f "$pattern_file" ]; then
        "$programs/draw_patterns" "$image" "${7-}" "$seed" "${@:1:4}" "${5:-1}" "${6:-10000}" \
            >"$scratch/new"
        mv "$scratch/new" "$pattern_file"
    fi
    mapfile -t patterns <"$pattern_file"
    [ ${#patterns[@]} -eq "$1" ] || say "$collection: found ${#patterns[@]} of $1 patterns ($*)"
}

# expect_hits -F|-i|-P: sets `expected` to a folder whose file N has the hits of pattern N below the
# current folder. One run of ripgrep finds them all. With -P, each pattern gains the regex_tail.
expect_hits() {
    local fold='' tail=''
    [ "$1" != -i ] || fold=-i
    [ "$1" != -P ] || tail=$regex_tail
    expected=$(kept_as expected "$fold" "$tail" "${PWD#"$source"}" "${patterns[@]}")
    [[ ! -d $expected && ${#patterns[@]} -gt 0 ]] || return 0
    mkdir "$scratch/expected"
    "${ripgrep[@]}" --null -Fb $fold -f "$pattern_file" </dev/null | tr '\0' '\1' |
        awk -v folder="$scratch/expected" -v fold="$fold" -v tail="$tail" \
            -f "$root/tools/bench/split_hits.awk" "$pattern_file" -
    mv "$scratch/expected" "$expected"
}
