#!/bin/bash
# search --rules: the finds are those of grep -P with each rule, however the file was saved.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p tree/{1,2,3}/src
printf 'start\ntoken = "abc123"\npin 4711\n' >tree/1/src/a.c
printf 'new\nstart\ntoken = "abc123"\ntoken = "x" 2024 1999\n' >tree/2/src/a.c
printf 'token = "x" 2024 1999\n' >tree/3/src/a.c
printf 'one\n\0 9999\n' >tree/3/binary
printf 'caf\xe9 1234\n' >tree/3/latin
gammafs pack tree -o a.gamma
printf '%s\t%s\n' token 'token = "\w+"' 'a pin' '\b\d{4}\b' twice '(r)\1' >rules.tsv

finds() {
    gammafs search --json "$@" a.gamma | jq -r '[.path, .line, .offset, .name] | @tsv' | sort
}
expected=$(while IFS=$'\t' read -r name expression; do
    (cd tree && { grep -raPonb -- "$expression" || true; }) |
        awk -F: -v OFS='\t' -v name="$name" '{ print $1, $2, $3, name }'
done <rules.tsv | sort)
expect_equal "finds" "$expected" "$(finds --rules rules.tsv)"
expect_equal "standard input" "$expected" "$(finds -P --rules - <rules.tsv)"

# ---- The rule and the line of each row of a log or a history ----

rows() {
    gammafs search --json --rules rules.tsv "$@" a.gamma |
        jq -r '[.change // .first, .snapshot // .last, .path, .line, .name, .text] | join("|")'
}
expect_equal "log" '+|1|src/a.c|2|token|token = "abc123"
+|1|src/a.c|3|a pin|pin 4711
-|2|src/a.c|3|a pin|pin 4711
+|2|src/a.c|4|token|token = "x" 2024 1999
+|2|src/a.c|4|a pin|token = "x" 2024 1999
-|3|src/a.c|3|token|token = "abc123"
+|3|binary|2|a pin|binary file matches
+|3|latin|1|a pin|café 1234' "$(rows --log --encoding latin1)"
expect_equal "history of matches" '1|1|src/a.c|3|a pin|4711
1|2|src/a.c|3|token|token = "abc123"
2|3|src/a.c|1|token|token = "x"
2|3|src/a.c|1|a pin|2024
2|3|src/a.c|1|a pin|1999' "$(rows --history -o -g '*.c')"
expect_equal "snapshots that are files" '+|a.c|.|1|token|token = "x"' \
    "$(rows --log -o --under 3/src | head -n 1)"
expect_equal "lines that no rule finds" $'+|1|src/a.c|1||start\n+|2|src/a.c|1||new' \
    "$(rows --log -v -g '*.c' | grep '^+')"
expect_equal "a match across lines" $'+|1|1|two\n+|1|2|two\n-|3|2|two\n-|3|3|two' "$(gammafs search -U --log --json \
    --rules <(printf 'two\tstart\\ntoken\n') a.gamma | jq -r '[.change, .snapshot, .line, .name] | join("|")')"

mkdir -p wide/1 && printf 'start\ntoken = "4711"\n' | iconv -t UTF-16 >wide/1/a.ps1
gammafs pack wide -o wide.gamma
expect_equal "a file in UTF-16, and one find inside another" $'2|token|token = "4711"\n2|a pin|4711' \
    "$(gammafs search --log --json -o --rules rules.tsv wide.gamma | jq -r '[.line, .name, .text] | join("|")')"
expect_failure 1 'two: a regular expression sees one line' gammafs search --rules <(printf 'one\tabsent\ntwo\ta\\nb\n') a.gamma

# ---- Files as people save them ----

# same NOTE: the rules on standard input give the usual finds, and this note or none.
same() {
    cat >saved.tsv
    expect_equal "$(head -c 200 saved.tsv | cat -A)" "$expected" "$(finds --rules saved.tsv 2>notes)"
    if [ -n "$1" ]; then grep -qF "$1" notes; else [ ! -s notes ]; fi || fail "'$1': $(cat notes)"
}
{ printf '\xef\xbb\xbfName\tRegex\r\n\r\n# a comment\r\n\t\r\n' && sed 's/$/\t\r/' rules.tsv; } | same ''
iconv -t UTF-16 rules.tsv | same ''
tr '\n' '\r' <rules.tsv | head -c -1 | same ''
sed 's/^/  /; s/\t/ \t\t/' rules.tsv | same ''
sed 's/"/""/g; s/\t/"\t"/; s/.*/"&"/' rules.tsv | same ''
sed '1s/"/""/g; 1s/\t\(.*\)/\t"\1"/' rules.tsv | same "saved.tsv:1: the quotes around this"
sed '2s/$/ /' rules.tsv | same 'saved.tsv:2: spaces around an expression are dropped'
{ cat rules.tsv && printf 'more\tpin\tits description\n'; } | same 'saved.tsv:4: a second tab'
{ printf '"ID"\t"Regex"\t"Why"\n' && sed '2,$s/$/\tits description/' rules.tsv; } | same ''
{ cat rules.tsv && printf 'copied\tpin\xc2\xa04711\n'; } | same 'saved.tsv:4: this expression holds a no-break space'
{ cat rules.tsv && printf 'quoted\t"pin"\n'; } | same 'saved.tsv:4: the quotes around this'
expect_output "an escaped space" 1/src/a.c gammafs search -l --rules <(printf 'a\tpin\\ \n') a.gamma

# ---- Errors name the line ----

{ seq -f $'rule\tword%g' 150 && printf 'bad\t(open\n' && seq -f $'rule\tother%g' 49; } >bad.tsv
expect_failure 2 "bad.tsv:151: bad regular expression '(open'" gammafs search --rules bad.tsv a.gamma
for line in 'name and expression' $'name\t' $'\texpression'; do
    printf 'good\tstart\n%s\n' "$line" >bad.tsv
    expect_failure 2 'bad.tsv:2: expected a name, a tab' gammafs search --rules bad.tsv a.gamma
done
expect_failure 2 ':1: the names must' gammafs search --rules <(printf 'regex\tid\n') a.gamma
expect_failure 2 'missing.tsv: No such file' gammafs search --rules missing.tsv a.gamma
expect_failure 1 'holds no rule' gammafs search --rules /dev/null a.gamma
expect_failure 2 '--rules means -P' gammafs search -E --rules rules.tsv a.gamma
