#!/bin/bash
# In an image of release 2.0, a search names each file that 2.0 misread, and the cure that it gives
# works. misread.gamma is that release's pack of 600 clean genomes in clean/, and of the files in
# odd/, each of which has the primer at 120 to 140 in its record "last".
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"

primer=CTGAAGTCCGATAGGTCACT
gammafs extract "$here/misread.gamma" source
gammafs pack source -o new.gamma

# expect_note FILE CAUSE
expect_note() {
    local others=() file
    for file in source/odd/*; do [ "${file##*/}" = "$1" ] || others+=(--exclude "${file##*/}"); done
    gammafs search --dna "${others[@]}" "$primer" "$here/misread.gamma" >found 2>notes
    [[ $(wc -l <notes) == 1 && $(cat notes) == *"$2"*", such as odd/$1; extract them"* ]] ||
        fail "$1: $(cat notes)"
}
for file in joined joined_long_header joined_unwrapped; do
    expect_note $file 'a header at the end of a line'
done
for file in tens tens_unwrapped numbered; do
    expect_note $file 'in blocks'
done
expect_note annotated GFF3
gammafs search --dna --under clean "$primer" "$here/misread.gamma" >found 2>notes
expect_equal "notes on the clean files" '' "$(cat notes)"

# An add keeps the old layouts, and so the notes, also after its first.
cat "$here/misread.gamma" >grown.gamma
for night in one two; do
    mkdir $night
    echo $night >$night/file
    gammafs add grown.gamma $night
    gammafs search --dna "$primer" grown.gamma >found 2>notes
    [[ $(cat notes) == *'in blocks'* ]] || fail "after add $night: $(cat notes)"
done

gammafs search --dna --bed "$primer" new.gamma >found 2>notes
expect_equal "notes on the new image" '' "$(cat notes)"
expect_equal "the hits in the new image" "$(cd source && printf 'last\t120\t140\t%s\t0\t+\n' odd/*)" \
    "$(grep odd/ found)"
