#!/bin/bash
# A gigabyte of versions of one file is packed in segments where memory is short, and loses no byte or hit.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

git init -q --bare repo
awk 'BEGIN {
        srand(1)
        for (line = 0; line < 1000; line++)
            for (word = 0; word < 150; word++) text[line] = text[line] " " int(rand() * 1e6)
        for (commit = 1; commit <= 1100; commit++) {
            text[commit * 37 % 1000] = text[commit * 37 % 1000] " edit " commit "."
            printf "commit refs/heads/main\ncommitter test <test> %d +0000\n", 1500000000 + commit
            printf "data <<END\nChange %d\nEND\nM 644 inline file\ndata <<END\n", commit
            for (line = 0; line < 1000; line++) print text[line]
            print "END"
        }
    }' | git -C repo -c core.compression=1 fast-import --quiet

gammafs pack --git repo --commits=main~1 -o history.gamma --memory 48M
gammafs info --json history.gamma | jq '.sections | with_entries(select(.key | startswith("literals.frames")))' >frames
expect_equal 'the segments of a long history' 3 "$(jq length frames)"
expect_equal 'later segments point into the first' true "$(jq '[.[]] | add < 1.2 * max' frames)"
gammafs add history.gamma --git repo --commits=main
expect_equal 'the leaves of a long history' 32 "$(gammafs info --json history.gamma | jq .leaf_bytes)"
gammafs verify history.gamma --git repo --commits=main
for commit in 1 500 1100; do
    expect_equal "the files with edit $commit" $((1101 - commit)) \
        "$(gammafs search -c " edit $commit." history.gamma)"
done
