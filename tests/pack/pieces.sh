#!/bin/bash
# A text that does not fit in memory stays in the spool, among files that must be written anew.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"

# The kernel adds what a child has written to its parent's count.
written_bytes() { awk '$1 == "wchar:" { print $2 }' /proc/$$/io; }

# text SEED LINES
text() {
    awk -v seed="$1" -v lines="$2" 'BEGIN { srand(seed)
        for (line = 0; line < lines; line++) printf "line %d of the text holds %d\n", line, rand() * 1000 }'
}

awk 'BEGIN { srand(1); for (base = 0; base < 30000; base++) printf "%s", substr("ACGT", 1 + int(rand() * 4), 1) }' >bases
mkdir tree
git init -q --bare repository
in_repository() { git --git-dir repository --work-tree tree -c user.name=test -c user.email=test@example.org "$@"; }
text 1 15000 >tree/a.txt
text 2 15000 >tree/c.txt
text 3 40000 >tree/e.txt # more than a piece of the spool
{ echo '>forward' && fold -w 60 bases && echo; } >tree/b.fa
{ echo '>reverse' && rev bases | tr ACGT TGCA | fold -w 70 && echo; } >tree/d.fa
{ printf '\xff\xfe' && text 4 2000 | iconv -t UTF-16LE; } >tree/d-utf16.txt
# In UTF-8 these characters take more bytes, so their text cannot replace their file in the spool.
{ printf '\xff\xfe' && printf '\xe2\x82\xac%.0s' {1..3000} | iconv -f UTF-8 -t UTF-16LE; } >tree/d-wide.txt
{ text 5 200 && head -c 200000 /dev/zero && echo 'needle after zeros'; } >tree/f-holes
for version in {10..17}; do
    sed -i "$((version * 500))s/\$/ needle $version/" tree/[ace].txt
    in_repository add -A
    in_repository commit -qm "version $version"
    in_repository tag "v$version"
    mkdir -p exported
    cp -r tree "exported/v$version"
done
distinct=$(cat exported/*/[ace].txt | wc -c)

before=$(written_bytes)
gammafs pack exported -o directory.gamma --memory 16M
written=$(($(written_bytes) - before))
((written < distinct * 3 / 2)) || fail "$written bytes were written for files of $distinct"
gammafs pack --git repository --tags -o git.gamma --memory 16M
cp -r exported/v17 night
sed -i '7s/$/ needle of the night/' night/*.txt
cp git.gamma grown.gamma
gammafs add grown.gamma night --memory 16M
gammafs extract grown.gamma grown
diff -r night grown/night

primer=$(head -c 5020 bases | tail -c 20)
for image in directory git; do
    gammafs verify $image.gamma
    gammafs extract $image.gamma $image
    diff -r exported $image
    gammafs search -a -n needle $image.gamma | sort >found
    (cd exported && grep -arn needle -- * | sort) | cmp - found
    expect_output 'both strands' 16 gammafs search --dna -c "$primer" $image.gamma
done
