#!/bin/bash
# The modes that follow a pattern, `.matches`, and `gammafs search` on a directory of a mount.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir -p tree/v{1,2}/src/{deep,none} tree/many
printf 'key keys\nKEY a/b .word\n' | tee tree/v{1,2}/src/a.c >/dev/null
printf 'monkey\n\n' >tree/v2/src/deep/b.h
printf 'other\n' >tree/v2/src/none/c.h
printf 'École\n' >tree/v1/utf8
printf 'une \351cole\n' >tree/v1/latin
{ printf '\377\376' && printf 'un\nlycée, école\n' | iconv -f UTF-8 -t UTF-16LE; } >tree/v1/wide
printf '>r\nTTACGG\n' >tree/v1/g.fa
for number in {1..900}; do
    echo "item $((number % 3))" >"tree/many/a name that fills the pages of a listing $number"
done
gammafs pack tree -o image
serve_at image mnt
search=mnt/.search

# same PATH ARGUMENT...: the view has what the command prints, and that is not nothing.
same() {
    gammafs search "${@:2}" image >expected
    timeout 20 cmp expected "$search/$1" || fail "$1 differs from search ${*:2}"
}
same key/.word/.hits -w key
same key/.word/.nocase/.history -wi --history key
same .nocase/key/.word/.lines -win key
same 'k.y/.regex/.glob=*.{h,x}/.lines' -nP -g '*.{h,x}' k.y
same 'key/.glob=src%2F**/.glob=!deep/.files' -l -g 'src/**' -g '!deep' key
same a%2Fb/.escaped/.count -c a/b
same 'keys\s+KEY/.regex/.multiline/.lines' -nUP 'keys\s+KEY'
same key/.and=KEYS/.nocase/.not=monkey/.lines -ni key --and KEYS --not monkey
same key/.not=a%2Fb/.escaped/.files -l key --not a/b
same TTAC/.and=ccgu/.dna/.bed --dna --bed TTAC --and ccgu
same .word/.hits .word
same .matches.*\|key/.regex/.count -cP '.matches.*|key'
same TTACGA/.mismatches=1/.dna/.bed --dna --mismatches 1 --bed TTACGA
same école/.nocase/.lines -ni école
same école/.encoding=latin1/.lines -n --encoding latin1 école
same '^\w+$/.regex/.unicode/.files' -lP --unicode '^\w+$'
expect_output "entries below a mode" 'v1%2Fsrc%2Fa.c:0 v2%2Fsrc%2Fa.c:0' \
    eval "names_in $search/key/.word | paste -sd' '"
expect_output "an entry in UTF-16" 'v1/wide:22:lycée, école' cat $search/école/*
cmp tree/v1/wide mnt/v1/wide
grep -q encoding=latin1 "$search/une é/.notes" || fail "no note on the encoding"
grep -q "unknown encoding 'x'" $search/key/.encoding=x/.error || fail "no word of a bad encoding"
grep -qF "the glob '*.x' matches no file" "$search/key/.glob=*.x/.notes" || fail "no note on a glob"
grep -qF 'no effect with --dna' $search/TTACGA/.dna/.nocase/.notes || fail "no note on an idle mode"
for twice in key/.word/.word .nocase/key/.nocase key/.encoding=a/.encoding=b key/.crlf/.crlf; do
    expect_failure 1 'Invalid argument' timeout 20 stat $search/$twice
done
expect_failure 1 'No such file' timeout 20 stat $search/key/.words

# ---- .matches
# same_files DIRECTORY PATH ARGUMENT...: the links are the matching files, and lead to them.
same_files() {
    local matches=mnt/$1/.search/$2/.matches file
    gammafs search -l --under "/$1" "${@:3}" image >expected
    timeout 20 find "$matches" ! -type d -printf '%P\n' | diff expected - || fail "$2"
    file=$(tail -1 expected)
    [[ -L $matches/$file && $matches/$file -ef mnt/$1/$file ]] || fail "the link $file"
}
same_files '' key key
same_files v2 .nocase/.regex/K.Y/.word -iwP K.Y
same_files v2/src '.regex/^$' -P '^$'
same_files '' 'item 1' 'item 1'
expect_output "no empty directory" 'a.c deep' eval "names_in $search/key/.matches/v2/src | paste -sd' '"
expect_failure 1 'No such file' timeout 20 stat $search/key/.matches/v2/src/none
expect_silence names_in $search/absent/.matches

# ---- The command on a directory. The mount has no image with a name, and no `.search`.
mount_at tree other -o search_dir=.find,search=file
expect_output "a directory" "$(gammafs search -no --under v2/src key image)" \
    gammafs search -no key other/v2/src
expect_output "with --under" b.h:3 gammafs search --under src/deep key other/v2
expect_output "the current directory" $'src/a.c:0\nsrc/a.c:4' \
    eval '(cd other/v1 && gammafs search key .)'
expect_output "two of them" $'mnt/v1:2\nother:5' gammafs search -c key mnt/v1 other
expect_failure 2 'not in the packed tree' gammafs search key $search/key
expect_failure 1 'too long' timeout 20 stat "mnt/$(printf 'x%.0s' {1..256})"
