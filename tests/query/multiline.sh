#!/bin/bash
# -U against ripgrep, on seeded texts and expressions, and the cases that ripgrep cannot judge.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

RANDOM=${SEED:-7}
words=(open close lock 'Lock' ' ' ' ' ';' '{' '}' $'\n' $'\n' $'\n' $'\n\n')
mkdir -p tree/{1,2}
for file in a b c d e f; do
    text=
    for ((count = 1 + RANDOM % 80; count > 0; count--)); do text+=${words[RANDOM % ${#words[@]}]}; done
    printf %s "$text" >tree/1/$file
    printf %s "${text:0:RANDOM % 40}lock"$'\n'"${text:RANDOM % 40}" >tree/2/$file
done
printf 'open lock\n\nopen;\n{ lock\nlock\n' | tee tree/1/g >tree/2/copy
: >tree/2/empty
# The literals of one match lie in different frames, in an image that is large enough for the index.
{ echo first-literal && seq 100000 | rev && echo second-literal; } >tree/1/long
gammafs pack tree -o a.gamma

ripgrep() {
    (cd tree && rg --no-config --no-unicode --sort path --no-heading -H -g '!long' -UP "$@" 1 2)
}

search() {
    gammafs search -s -g '!long' -UP "$@" a.gamma
}

matching=0
# same OPTION...: both print the same, and exit alike.
same() {
    local expected=0 actual=0
    ripgrep "$@" >theirs || expected=$?
    search "$@" >ours || actual=$?
    expect_equal "exit status of $*" "$expected" "$actual"
    cmp -s theirs ours || fail "search -UP $* differs from ripgrep: $(diff theirs ours | head)"
    matching=$((matching + (actual == 0)))
}

ripgrep -n '^' >all_lines
# No expression starts with ^, which ripgrep also lets match where the match before has ended.
starts=(open lock 'close' '[;{]' '[a-z]+' '\}$' '(open|ck)' '\n')
joints=('\n' '\s+' '\s*' '[^;]*' '(?s:.*?)' '\n\n?' '.*\n.*' '\W{1,3}')
ends=(lock open 'clo' '^\}' ';$' '\w+' '\n' '(?=lock)')
for ((round = 0; round < ${ROUNDS:-20}; round++)); do
    expression=${starts[RANDOM % 8]}${joints[RANDOM % 8]}${ends[RANDOM % 8]}
    same -nb "$expression"
    # ripgrep's own -v loses a match that starts on the last line of the one before.
    grep -vxFf <(ripgrep -n "$expression") all_lines >theirs || true
    diff theirs <(search -vn "$expression") || fail "-v $expression"
    same -in -C1 "$expression"
    same -l "$expression"
done
((matching >= round)) || fail "only $matching searches had a match"
for expression in 'lock\n+\w+' ';[^;]*\{' '\Aopen|ck\s*\z'; do
    same -onb "$expression"
    same --vimgrep "$expression"
    ripgrep --json "$expression" | jq -c 'select(.type == "match").data | . as $lines |
        .submatches[] | [$lines.path.text, $lines.absolute_offset + .start, .end - .start]' >theirs
    search --json "$expression" | jq -c '[.path, .offset, .length]' | diff theirs - || fail "--json"
    expect_output "-c $expression" "$(wc -l <theirs)" search -c "$expression"
done
same -n '^$'
same -n 'x*'
same -nx 'lock\n\w+'

expect_output "literals in different frames" 1/long:0 \
    gammafs search -UP '(?s)first-literal.*second-literal' a.gamma
expect_failure 1 ' 0 bytes of files' gammafs search --stats -UP 'lock\s+absent-literal' a.gamma

# No version is read whole: neither for an expression without a literal, nor in a binary file.
mkdir -p versions/{text,binary}
seq 20000 | rev >model
for ((version = 1; version <= 30; version++)); do
    sed "$((version * 600))s/.*/v\n\n  w$version/" model >versions/text/$version
    tr '\n' '\0' <versions/text/$version >versions/binary/$version
done
# finds_in_versions FOLDER OPTION...: one match in each version, without a scan of any.
finds_in_versions() {
    gammafs pack --force "versions/$1" -o versions.gamma
    expect_equal "count of $*" 30 "$(gammafs search -c --stats "${@:2}" versions.gamma 2>stats)"
    grep -q ' 0 bytes of files' stats || fail "$* scans: $(cat stats)"
}
finds_in_versions text -UP '[a-z]\s+[a-z]\d+'
finds_in_versions binary -P '[a-z]\W{4}[a-z]\d+'

mkdir -p small/{1,2}
printf 'if (a)\n  free(a);\nend\n' >small/1/f
printf 'if (b)\n  free(a);\nend\n' >small/2/f
printf 'one\r\ntwo\r\n' >small/1/crlf
printf '\357\273\277one\ntwo\n' >small/1/marked
printf 'caf\303\251\nth\351\351\ncaf\351 x\n' >small/1/mixed
gammafs pack small -o small.gamma
# prints EXPECTED OPTION...
prints() {
    expect_output "${*:2}" "$(printf '%b' "$1")" gammafs search -sU "${@:2}" small.gamma
}
prints '1\t1\tf\tif (a)\n1\t2\tf\t  free(a);\n2\t2\tf\tif (b)' --history -P 'if.*\s+free'
expect_equal "a log follows whole matches" '"+a)\n  free" "-a)\n  free" "+b)\n  free"' \
    "$(gammafs search --log --json -UoP '\w\)\s+free' small.gamma | jq '.change + .text' | paste -sd' ')"
prints '1/f:2:  free(a);\n1/f:3:end' -n --snapshots 1 $';\nend'
prints '1/f:1:if (a)' -vn --snapshots 1 -g f $';\nend'
prints ');\nend' -ohE --under 1 '\);[^\n]*\n(e|end)'
prints '1/f:1:if (a)\n1/f:2:  free(a);' -n -m1 --snapshots 1 -P 'a\);?\n.'
prints '1/f:0\n1/f:9' --snapshots 1 -P -e 'if[^;]*' -e 'free.*\nend'
prints '1/crlf:0\n1/marked:3' --crlf -P '^one$\r?\n^two$'
prints '1/marked:3' -P '\Aone\ntwo$'
prints '3:é\n3:th\n9:é\n9:caf' -ohb --encoding latin1 -P 'é\n[a-z]+'
prints '1/mixed:0' --unicode -g mixed -P '\A\w+\n|\A\s|th\z'
prints '\033[01;31m\033[Kone\r\033[m\033[K\n\033[01;31m\033[Kt\033[m\033[Kwo\r' \
    -h --color=always -g crlf -P 'one\r\nt'
