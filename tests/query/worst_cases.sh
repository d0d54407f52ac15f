#!/bin/bash
# Patterns that a naive search takes quadratic time for: periodic ones, long lists and long genes.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

# repeat TEXT COUNT
repeat() {
    awk -v text="$1" -v count="$2" 'BEGIN { while (count-- > 0) printf "%s", text }'
}

# expect_count COUNT ARGUMENT...: leaves the report of --stats in the file "stats".
expect_count() {
    local found
    found=$(gammafs search -c --stats "${@:2}" 2>stats) || (($? == 1)) || fail "$(cat stats)"
    expect_equal "the count of ${*:2}" "$1" "$found"
}

# ---- Long periodic patterns. The index finds the rare ones, and a scan those in one file.
mkdir runs
{ repeat a 400000 && printf b && repeat a 300000; } >runs/a
{ repeat xyz 100000 && printf b && repeat xyz 100000; } >runs/xyz
{ repeat яЯ 100000 && printf Б; } >runs/ya
gammafs pack runs -o runs.gamma
{ repeat a 50000 && echo b; } >last
{ printf b && repeat a 50000 && echo; } >first
{ repeat xyz 9000 && printf b && repeat xyz 9000 && echo; } >middle
for pattern in last first middle; do
    expect_count 1 -f $pattern runs.gamma
    tr '[:lower:]' '[:upper:]' <$pattern >upper
    expect_count 1 -i -f upper runs.gamma
done
{ repeat xyz 99990 && echo; } >whole
expect_count 22 -f whole runs.gamma
{ cat last first middle whole && seq 20; } >list
expect_count 25 -f list runs.gamma
{ repeat я 50000 && echo б; } >cyrillic
expect_count 1 -i -f cyrillic runs.gamma

# ---- A list of words with too many spellings is folded. Both ways must give the same hits.
# words SEED COUNT LEAST_LETTERS LETTERS: a word on each line.
words() {
    awk -v seed="$1" -v count="$2" -v least="$3" -v letters="$4" 'BEGIN {
        srand(seed)
        kinds = split(letters, letter, " ")
        for (; count > 0; count--) {
            for (left = least + int(rand() * 3); left > 0; left--)
                printf "%s", letter[1 + int(rand() * kinds)]
            print ""
        }
    }'
}
# The Kelvin sign, the long s and the old forms of Cyrillic are longer than their other cases.
odd=$'\xe2\x84\xaa \xc5\xbf \xe1\xb2\x80'
mkdir texts
words 1 30000 4 "в В ж Ж k K s S $odd 日" | paste -d ' ' - - - - >texts/utf8
words 2 4000 4 'в В ж Ж k K s S' | paste -d ' ' - - - - | iconv -f UTF-8 -t CP1251 >texts/cp1251
paste -d '\n' texts/cp1251 <(head -1000 texts/utf8) >texts/mixed
{ printf '\377\376' && head -500 texts/utf8 | iconv -f UTF-8 -t UTF-16LE; } >texts/utf16
{ echo '>ЖВЖ' && repeat $'ACGTKSKS\n' 50 && printf ';%s\nacgtksk\n' "$(head -1 texts/utf8)"; } \
    >texts/genome.fa
gammafs pack texts -o texts.gamma
words 3 30 3 'в Ж k S 日' >few
{ cat few && words 4 4100 4 'а б г д е з и л м н'; } >many
for options in --json '--json -w' '--json --encoding cp1251' -on '-nv --encoding cp1251' '-n -m 9'; do
    # shellcheck disable=SC2086 # These are several options.
    for list in few many; do gammafs search -i $options -f $list texts.gamma >$list.found; done
    cmp few.found many.found || fail "folded words differ under $options"
done
# Where each letter has one form, grep needs no locale.
sed $'s/В/в/g; s/\xe1\xb2\x80/в/g; s/Ж/ж/g; s/\xe2\x84\xaa/k/g; s/\xc5\xbf/s/g' texts/utf8 >lower
expect_equal "the lines with a folded word" \
    "$(sed s/Ж/ж/g few | LC_ALL=C grep -n -i -F -f - lower | cut -d: -f1)" \
    "$(gammafs search -hn -i -f many --under utf8 texts.gamma | cut -d: -f1)"

# ---- A gene is not looked up if every record is too short for it.
bases=$(words 5 1 2000 'A C G T')
mkdir reads
fold -w 100 <<<"$bases" | sed 's/^/>read\n/' >reads/short.fa
printf '>last\n%s\n' "${bases:0:900}" >reads/whole.fa
gammafs pack reads -o reads.gamma
expect_count 0 --dna --edits 100 "${bases:0:1001}" reads.gamma
grep -q ' 0 primary .* 0 literal frames and 0 bytes' stats || fail "a futile lookup: $(cat stats)"
for scope in / whole.fa; do
    expect_count 1 --dna --edits 100 -e "${bases:0:1000}" -e "$bases" --under $scope reads.gamma
done
