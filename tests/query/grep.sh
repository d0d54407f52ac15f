#!/bin/bash
# Seeded differential tests against GNU grep, on a generated tree.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
# shellcheck source=tests/query/grep_common.sh
source "$here/grep_common.sh"

words=(a b ab abc Abc ABC bca cab_ alloc dma_alloc dma_alloc_coherent Dma_Alloc_Coherent x1 42)

# make_text SEED LINES EDITS: the same seed gives the same lines, but for one in EDITS.
make_text() {
    awk -v state="$1" -v lines="$2" -v edits="$3" -v list="${words[*]}" '
        function draw(bound) { state = state * 16807 % 2147483647; return int(state / 7) % bound }
        BEGIN {
            count = split(list, words, " ")
            marks = split(" , , ,,\t,.,(,|,],-,{,\303\251,\377", separators, ",")
            for (line = 1; line <= lines; line++) {
                text = ""
                for (left = draw(7); left > 0; left--)
                    text = text words[1 + draw(count)] separators[1 + draw(marks)]
                if (draw(2)) text = text words[1 + draw(count)]
                print (line % edits ? text : "edit " edits)
            }
        }'
}

tree=$scratch/tree image=$scratch/tree.gamma
for version in 9 10 11; do
    mkdir -p "tree/v$version/"{src/deep,docs}
    make_text 1 120 "$version" >"tree/v$version/src/main.c"
    make_text 2 30 1000 >"tree/v$version/src/deep/same.h"
    make_text 3 40 "$version" | sed 's/$/\r/' >"tree/v$version/docs/crlf.txt"
    make_text 4 20 "$version" | head -c -1 >"tree/v$version/docs/no newline.txt"
    make_text 5 20 "$version" | tr . '\0' >"tree/v$version/binary.o"
done
make_text 6 6000 1000 >tree/v10/large.c
make_text 8 150 1000 | tr -d '\n' >tree/v10/one_line
: >tree/v9/empty
printf '\n\n' >tree/v9/blank
ln -s src/main.c tree/v9/link
ln tree/v9/src/main.c tree/v9/hard.c
gammafs pack tree -o "$image"

for pattern in a abc cab_ 'c a' dma_alloc_coherent '42(' é $'\377' $'c\r' 'edit 10' missing; do
    same_lines -Fn -e "$pattern"
    same_lines -Fl -e "$pattern"
    same_lines -Fin -e "$pattern"
    same_lines -Fwn -e "$pattern"
done
same_lines -Fiwn -e abc -e dma_alloc
same_lines -Fn -m 2 -e alloc
same_lines -Fn -m 0 -e alloc
make_text 7 40 1000 | grep -a '......' | tr -d '\303\251\377' >patterns
same_lines -Fn -f "$scratch/patterns"
same_lines -Fiwl -f "$scratch/patterns"
for filters in '--include=*.c' '--exclude=*.c' '--include=*.[ch] --exclude=m*' \
    '--exclude=*.c --include=m*' '--exclude-dir=src/' '--exclude-dir=v1? --include=*.h'; do
    read -ra options <<<"$filters"
    same_lines -Fl "${options[@]}" -e a
done

for context in -C0 -C1 -A2 -B3 '-A1 -C4' '-C2 -m1' '-A9 -m3' -C1000; do
    read -ra options <<<"$context"
    same_order "${options[@]}" -Fe 'edit 1'
    same_order "${options[@]}" -Fwe x1
done
same_order -C1 -Pe '^$'
same_order -C1 --color=always --exclude='crlf*' -Fe dma_alloc
same_order --color=always --exclude='crlf*' -Pe '\d+'

print_expressions 1 150 "${words[@]}" >expressions
round=0
while IFS= read -r expression; do
    modes=(-a -a -a -i -w -m2)
    options=("${modes[round++ % 6]}" --exclude=large.c -e "$expression")
    same_matches "${options[@]}"
    if [ ! -s errors ] && ((round % 3 == 0)); then same_lines -aPn "${options[@]}"; fi
done <expressions
same_matches -e '^\w+$'
same_matches -e 'dma_\w+\s+42'
((matching_comparisons > 180)) || fail "only $matching_comparisons of $comparisons had output"

# Alternations and repeats, against grep -E: grep -P shares the faults of PCRE2's JIT.
mkdir branching
image=$scratch/branching.gamma
printf '%s\n' {a,b,c,ab,' '}{,a,b,c}{,a,b,bc,' '} >branching/f
gammafs pack branching -o "$image"
print_expressions 1 60 | grep -vF '\b' >expressions
printf '%s\n' '(ab|a).*b' '(a|)b*a' '(ab|a) *b' '(ab|bc)[ab]{0,2}' >>expressions
while IFS= read -r expression; do
    expected=0 actual=0
    grep -Enob -e "$expression" branching/f >theirs || expected=$?
    gammafs search -hEnob -e "$expression" "$image" >ours || actual=$?
    judge "$expected" "$actual" -E "$expression"
done <expressions
