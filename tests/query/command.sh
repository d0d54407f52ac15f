#!/bin/bash
# What `gammafs search` prints and how it exits, on small examples.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

# expect OUTPUT ARGUMENT...: OUTPUT is a format of printf, less its last newline.
expect() {
    local expected
    # shellcheck disable=SC2059
    printf -v expected -- "$1"
    shift
    gammafs search "$@" >output || fail "search $*: exit status $?"
    expect_equal "search $*" "$expected" "$(tr '\0' @ <output)"
}

expect_nothing() {
    local status=0
    gammafs search "$@" >output 2>&1 || status=$?
    expect_equal "search $*" 1: "$status:$(cat output)"
}

mkdir -p tree/{1.2,1.9,1.10,2.0}/src
printf 'int key;\n' | tee tree/{1.2,1.9}/src/a.c >/dev/null
printf 'long key;\nkey key\nlong key;\n' >tree/1.9/src/b.c
printf 'none\n' >tree/1.10/src/a.c
printf '\nint key;' >tree/2.0/src/a.c
printf 'key\0' >tree/2.0/a.o
gammafs pack tree -o a.gamma

# ---- Views and scopes
expect '1.2/src/a.c:4\n1.9/src/a.c:4\n2.0/src/a.c:5' --include=a.c key a.gamma
expect '8' -c key a.gamma
expect '1.2\t1\n1.9\t5\n1.10\t0\n2.0\t2' --summary key a.gamma
expect 'a.o: binary file matches\nsrc/a.c:2:int key;' -n --under 2.0 key a.gamma
expect 'a.o:1:key@' -an --under 2.0/a.o key a.gamma
expect 'b.c\t4' --summary --under=/1.9/src/b.c key a.gamma
expect 'a.c@b.c@' -lZ --under 1.9/src/ key a.gamma
expect 'a.c:4@b.c:5@' -0 -m1 --under 1.9/src key a.gamma
expect '1.2\t1.9\tsrc/a.c\tint key;
1.9\t1.9\tsrc/b.c\tlong key;
1.9\t1.9\tsrc/b.c\tkey key
2.0\t2.0\ta.o\tbinary file matches
2.0\t2.0\tsrc/a.c\tint key;' --history key a.gamma
expect 'a.c\ta.c\t.\tint key;' --history int a.gamma --under 1.9/src
expect '{"path":"a.c","offset":1,"length":5,"line":2,"pattern":"int k","pattern_index":1}' \
    --json -e absent -e 'int k' -e 'int k' --under 2.0/src a.gamma

mkdir -p tags/{1.0,1.0-rc1,v0.9}
echo key | tee tags/{1.0,1.0-rc1,v0.9}/f >/dev/null
gammafs pack tags -o tags.gamma
expect 'v0.9\t1.0\tf\tkey' --history key tags.gamma
expect '1.0\t1\n1.0-rc1\t1\nv0.9\t1' --summary key tags.gamma
expect '1.0/f:0\n1.0-rc1/f:0\nv0.9/f:0' key tags.gamma

# ---- Patterns
expect '1.9/src/b.c:8' $';\nkey' a.gamma
expect '2.0/a.o:2' --escaped y%00 a.gamma
expect '1.10/src/a.c' -lr -F -- none a.gamma
expect '1.10/src/a.c:0' -f - a.gamma <<<$'\xef\xbb\xbfnone\r\n\r'
expect '' -q key a.gamma missing.gamma
expect_nothing -e -key a.gamma
expect_nothing -q absent a.gamma
expect_nothing -q -w ke a.gamma
expect '' -q -P '^$' a.gamma
expect_nothing -s -f /dev/null a.gamma
expect_nothing -P 'x*' a.gamma
expect_failure 1 'no FASTA file' gammafs search --dna ACGT a.gamma
status=0
gammafs search -c absent a.gamma >output || status=$?
expect_equal "a count of none" 1:0 "$status:$(cat output)"
gammafs search --stats key a.gamma 2>&1 >/dev/null |
    grep -qP '8 hits, \d+ primary and \d+ secondary' || fail "--stats"

# ---- Options of grep and ripgrep, where no differential test has an oracle
expect 'b.c:1:6:long key;\nb.c:2:1:key key\nb.c:2:5:key key' --vimgrep -m2 --under 1.9/src/b.c key a.gamma
expect 'b.c-1-long key;\nb.c:2:1:key key' --vimgrep -B1 --under 1.9/src/b.c -E '^key' a.gamma
expect 'b.c:2:5:key' --vimgrep -o --under 1.9/src/b.c -E 'key$' a.gamma
expect '8' -Sc key a.gamma
expect_nothing -S Key a.gamma
expect '2' -cv key a.gamma
expect '7' -cI key a.gamma
expect '1.10\t1.10\tsrc/a.c\tnone\n2.0\t2.0\tsrc/a.c\t' -v --history key a.gamma
expect '{"path":"a.c","offset":0,"length":4,"line":1}' -v --json --under 1.10/src key a.gamma
expect '1.10/src/a.c@' -cLZ key a.gamma
expect '1.10/src/a.c' --files --un / --in '*.c' none a.gamma
expect '' -o --under 2.0/a.o key a.gamma 2>notice
expect_equal "a binary file" 'gammafs: a.o: binary file matches' "$(cat notice)"
mkdir cases
printf 'Key\nKEY!\nkey\n' >cases/f
gammafs pack cases -o cases.gamma
expect 'KEY!' -hSP 'key\W' cases.gamma
expect 'Key' -hSE '[[:upper:]]ey$' -m1 cases.gamma
expect 'key' -h -i -S --no-ignore-case key cases.gamma

# ---- A history of matches, whose lines change around them
mkdir -p keys/{1,2,3}
printf 'a = K1, K2\nK1\n' >keys/1/f
printf 'moved: K1\nK3\nend\n' >keys/2/f
printf 'K3 K2\n' >keys/3/f
printf 'K9\0' >keys/3/o
gammafs pack keys -o keys.gamma
expect '1\t1\tf\tK2\n1\t2\tf\tK1\n2\t3\tf\tK3\n3\t3\tf\tK2\n3\t3\to\tbinary file matches' \
    --history -oE 'K[0-9]' keys.gamma
actual=$(gammafs search --log --json -aoP 'K\d' keys.gamma | jq -j '"\(.change)\(.snapshot)\(.text) "')
expect_equal "a log of matches" '+1K1 +1K2 -2K2 +2K3 -3K1 +3K2 +3K9 ' "$actual"
expect '2\t2\tf\tK3\\nend' --history -o $'K3\nend' keys.gamma
actual=$(gammafs search --history -o --color=always K1 keys.gamma | cut -f4)
expect_equal "a match in colour" $'\033[01;31m\033[KK1\033[m\033[K' "$actual"
expect '2\t2\tf\tend' --history -vos K keys.gamma

# ---- The text of a hit in JSON
mkdir texts
printf 'first\n%0300dkey%0300d\nlast key' 0 0 >texts/long
printf 'é%0199dkey%0199dé\n' 0 0 >texts/split
printf 'caf\351 key\n' >texts/latin
printf '\377\376k\0e\0y\0 \0\351\0\n\0' >texts/wide
gammafs pack texts -o texts.gamma
texts() {
    gammafs search --json --with-text "$@" key texts.gamma | jq -r '.text // .text_base64'
}
expect_output "cut lines" "$(printf '%0200dkey%0200d\nlast key' 0 0)" texts --under long
expect_output "a cut character" "$(printf '%0199dkey%0199d' 0 0)" texts --under split
expect_output "a line that is not UTF-8" "$(head -c 8 texts/latin | base64)" texts --under latin
expect_output "a line in an encoding" 'café key' texts --under latin --encoding latin1
expect_output "a line of UTF-16" 'key é' texts --under wide
expect_output "a line without a match" first texts --under long -v

# ---- Names and text that need escapes
mkdir odd
printf 'caf\303\251 \033[2J\302\233\377\tx\r\n' >odd/text
printf x | tee odd/$'new\nline' odd/'back\slash' odd/$'tab\t"' odd/$'\377' >/dev/null
gammafs pack odd -o odd.gamma
expect 'back\\\\slash\nnew\\nline\ntab\t"\ntext\n\377' -l x odd.gamma
expect 'back\\slash@new\nline@tab\t"@text@\377@' -l0 x odd.gamma
actual=$(gammafs search --summary x odd.gamma | grep -a tab)
expect_equal "a tab in a table" $'tab\\t"\t1' "$actual"
actual=$(gammafs search --json x odd.gamma | jq -j '(.path // .path_base64) + "|"')
expect_equal "paths in JSON" $'back\\slash|new\nline|tab\t"|text|/w==|' "$actual"
LC_ALL=C.UTF-8 expect 'text:3' é odd.gamma
on_terminal() {
    NO_COLOR=$1 script -qec "$(printf '%q ' "$GAMMAFS" search -n caf odd.gamma)" /dev/null </dev/null
}
actual=$(on_terminal 1)
expect_equal "text on a terminal" $'text:1:café \\x1b[2J\\xc2\\x9b\\xff\tx\\r\r' "$actual"
actual=$(on_terminal '')
[[ $actual == *$'\033[01;31m\033[Kcaf'* ]] || fail "no colour on a terminal"

# ---- FASTA
mkdir genomes
printf '>one first\nAACCG\nGTTac\n; note\ngtGGA\n>two\nTCC\n' >genomes/g.fa
gammafs pack genomes -o g.gamma
expect 'g.fa:14' CGGT g.gamma
expect 'g.fa:3:GTTac' -n acgt g.gamma
expect 'g.fa:2:CGGT\ng.fa:3:acgt' -on -e CGGT -e acgt g.gamma
expect 'g.fa\tg.fa\t.\tCGGT' --history -o CGGT g.gamma
expect_nothing ACGT g.gamma
expect_nothing GGATCC g.gamma
expect_nothing -sP CGGT g.gamma
expect 'one\t3\t7\tg.fa\t0\t+' --bed CGGT g.gamma
expect 'one\t10\t14\tg.fa\t0\t+' --bed -P 'gtG+' g.gamma
expect_nothing --bed first g.gamma
expect 'g.fa:20' --dna ACGU g.gamma
expect 'one\t8\t12\tg.fa\t0\t+\none\t8\t12\tg.fa\t0\t-' --dna --bed ACGU g.gamma
printf '>left primer\nGGA\n' >primers.fa
actual=$(gammafs search --dna --json -f primers.fa g.gamma |
    jq -j '"\(.name) \(.record) \(.start) \(.end) \(.strand) \(.line),"')
expect_equal "primers in JSON" 'left one 12 15 + 5,left two 0 3 - 7,' "$actual"

# ---- Several images
cp a.gamma b.gamma
expect 'a.gamma:1.10/src/a.c:0\nb.gamma:1.10/src/a.c:0' none a.gamma odd.gamma b.gamma
expect 'a.gamma:1\nodd.gamma:0' -c none a.gamma odd.gamma
expect 'a.gamma:1.10/src/a.c:1:none\n--\nb.gamma:1.10/src/a.c:1:none' -C1 none a.gamma b.gamma
actual=$(gammafs search --json none a.gamma b.gamma | jq -r .image)
expect_equal "images in JSON" $'a.gamma\nb.gamma' "$actual"
expect_failure 2 missing.gamma gammafs search none missing.gamma a.gamma
expect_equal "the other image" a.gamma:1.10/src/a.c:0 "$(cat .stdout)"

# ---- Errors
refused() {
    expect_failure 2 "$1" gammafs search "${@:2}"
}
refused 'pattern is empty' '' a.gamma
refused 'at least one image' key
refused 'missing closing parenthesis' -P '(' a.gamma
refused 'write %25' --escaped 100% a.gamma
refused 'choose one of -F, -E' -PE key a.gamma
refused 'not closed' -g '*.{c' key a.gamma
refused 'no place in a sequence' -v --bed ACGT g.gamma
refused 'knows no lines' -x --dna ACGT g.gamma
refused 'not in the packed tree of a mount' key tree
refused --nonsense --nonsense key a.gamma
refused 'takes a number' -A x key a.gamma
refused 'at most 3' --dna --mismatches 4 ACGT g.gamma
refused 'needs --dna' --mismatches 1 ACGT g.gamma
refused 'choose one' --json --bed key a.gamma
refused nowhere --under nowhere key a.gamma
refused no-patterns -f no-patterns a.gamma
refused primers.fa key primers.fa
write_to_full_disk() {
    gammafs search key a.gamma >/dev/full
}
expect_failure 2 'No space left' write_to_full_disk

mkdir costly
printf '%060d!\n' 0 >costly/zeros
gammafs pack costly -o costly.gamma
refused 'zeros: the regular expression is too costly' -P '^(0|00)+$' costly.gamma
expect_nothing -E '^(0|00)+$' costly.gamma
expect 'zeros:60:!' -obE '^(0|00)+$|!' costly.gamma
