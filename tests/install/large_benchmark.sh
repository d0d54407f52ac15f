#!/bin/bash
# The benchmark runs each section of a collection, and refuses to time a wrong answer.
source "$(dirname "$0")/helpers.sh"

benchmark() {
    "$SOURCE_ROOT/tools/benchmark" --work work --repeat 1 --patterns 5 --peer-patterns 2 "$@"
}

make_releases 'my releases' 12
mkdir genomes
for number in 1 2 3; do
    awk -v number=$number 'BEGIN { srand(1); print ">genome" number
        for (base = number; base <= 30000; base++)
            printf "%s%s", substr("ACGT", 1 + int(rand() * 4), 1), base % 60 ? "" : "\n" }' \
        >genomes/$number.fasta
done
benchmark 'my releases' genomes
benchmark --sections build-peers,git-gc,lengths,worst,growth,add,attractors 'my releases'
for measure in 'search, mount in use' 'regex with a literal' primer 'random reads' 'growth: pack' \
    'size after the adds' 'no hit'; do
    grep -qP "\t$measure\tgammafs\t" work/results.tsv || fail "no figure for $measure"
done

cat >lossy <<END
#!/bin/bash
[ "\$1" = search ] || exec '$GAMMAFS' "\$@"
'$GAMMAFS' "\$@" | sed 1d
END
chmod +x lossy
expect_failure 1 'wrong answer' benchmark --gammafs lossy --sections search 'my releases'
! grep -q 'search, mount in use' work/results.tsv || fail "a failed section kept its figures"
grep -q 'random reads' work/results.tsv || fail "a failed section took another's figures"
