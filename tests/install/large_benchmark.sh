#!/bin/bash
# The benchmark runs each section of a collection, reuses its files, and times no wrong answer.
source "$(dirname "$0")/helpers.sh"

benchmark() {
    "$SOURCE_ROOT/tools/benchmark" --work work --repeat 1 --patterns 5 --peer-patterns 2 "$@"
}

# expect_figures TOOL MEASURE...
expect_figures() {
    local measure
    for measure in "${@:2}"; do
        grep -qF $'\t'"$measure"$'\t'"$1"$'\t' work/results.tsv || fail "no $measure of $1"
    done
}

make_releases 'my releases' 12
for release in 'my releases'/*; do
    seq -f 'Node%g = node_of_a_long_list(node_%%, word_of_a_longer_list);' 10 40 |
        sed -E 's/(Node([0-9]+).*)%(.*)_list/\1\2\3_\2/; s/$/ nodes_00 NODES_00/' >"$release/src/words.c"
done
mkdir genomes
for number in 1 2 3; do
    awk -v number=$number 'BEGIN { srand(1); print ">genome" number
        for (base = number; base <= 30000; base++)
            printf "%s%s", substr("ACGT", 1 + int(rand() * 4), 1), base % 60 ? "" : "\n" }' \
        >genomes/$number.fasta
done
expect_failure 1 'neither a program nor a commit' benchmark --baseline no-such-build genomes
benchmark --baseline "$GAMMAFS" 'my releases' genomes
benchmark --sections build-peers,git-gc,lengths,worst,growth,add,attractors 'my releases'
benchmark --sections add-release,add-file,add-all,repair,levels --release genomes 'my releases'
benchmark --sections host,diff-nights,follow --nights 3 'my releases'
expect_figures gammafs 'add a release' 'add a small file' 'size after adding each'
expect_figures 'gammafs, best' 'level: size' 'level: pack' 'level: search'
expect_figures gammafs 'search, mount in use' 'regex with a literal' primer gene 'random reads' \
    'growth: pack' 'size after the adds' 'no hit' 'words, 4 to 7 bytes: frames scanned'
expect_figures "build $(sha256sum <"$GAMMAFS" | cut -c1-7)" size pack primer 'read every file' \
    'long words, mount in use'
expect_figures 'mksquashfs -b 1M' size pack
expect_figures csearch 'words in one snapshot'
# A target whose measure was misspelt would never be judged.
mapfile -t measures < <(cut -f1 "$SOURCE_ROOT/tools/bench/targets.tsv" | grep -E 'words|locate' | grep -Ev 'commit|Cyrillic')
expect_figures gammafs "${measures[@]}"

find 'work/my releases' -type f -printf '%p %T@\n' | sort >kept
benchmark --sections words,sizes --baseline "$GAMMAFS" 'my releases'
find 'work/my releases' -type f -printf '%p %T@\n' | sort | cmp kept - || fail "it built anew"

cat >lossy <<END
#!/bin/bash
[ "\$1" = search ] || exec '$GAMMAFS' "\$@"
'$GAMMAFS' "\$@" | sed 1d
END
chmod +x lossy
for section in search words-regex words-under; do
    expect_failure 1 'wrong answer' benchmark --gammafs lossy --sections $section 'my releases'
done
if grep -E 'search, mount in use|words in' work/results.tsv; then
    fail "a failed section kept its figures"
fi
grep -q 'random reads' work/results.tsv || fail "a failed section took another's figures"
