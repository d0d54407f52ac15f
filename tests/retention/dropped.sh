#!/bin/bash
# Pruned text stays in the file, but no search sees it; info counts it, and a compaction frees it.
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"

# ---- Every answer is that of an image which never had the dropped night ----

mkdir -p nights/{1,2,3}/src pruned fresh
seq -f 'shared line %g of the needle' 3000 | tee nights/{1,2,3}/src/shared >/dev/null
echo 'a needle that came' | tee -a nights/{2,3}/src/shared >/dev/null
echo 'only the last has this needle' >nights/3/last
# Each of these would give a hit or a note.
echo 'a secret needle, café' >nights/1/src/gone
printf '>record\nGATTACAGGCTT\nAACCGGTAGGCA\n' >nights/1/genome.fa
echo 'a secret in UTF-16' | iconv -t UTF-16 >nights/1/wide.txt
printf 'secret caf\xE9\r\n' >nights/1/latin.txt
echo secret | gzip >nights/1/log.gz
truncate -s 3M nights/1/holes
for night in 1 2 3; do
    gammafs add -q pruned/i.gamma nights/$night --time 2026-03-0$night
    ((night == 1)) || gammafs add -q fresh/i.gamma nights/$night --time 2026-03-0$night
done
cp pruned/i.gamma whole.gamma
gammafs prune -q pruned/i.gamma --keep-last 2 --no-compact
expect_equal 'text after a prune' "$(figure whole.gamma text_bytes)" "$(figure pruned/i.gamma text_bytes)"

# answer FOLDER ARGUMENT...
answer() {
    local status=0
    (cd "$1" && gammafs "${@:2}" i.gamma 2>&1) || status=$?
    echo "exit $status"
}

while read -ra words; do
    diff <(answer fresh "${words[@]}") <(answer pruned "${words[@]}") || fail "another answer to ${words[*]}"
done <<'QUESTIONS'
search secret
search -c secret
search -c needle
search -q secret
search -L secret
search -i SECRET
search --summary needle
search --history came
search --log needle --include=gone
search -c -E [a-z]{6}.[a-z]{6},
search -c -U -P secret.*\n
search -E secret$
search café
search needle --not=secret -l
search last --and=secret
search GATTACAGGCTTAACC
search --dna TACCGGTTAAGCCTGTAATC
search --dna --records GATTACAGGC
search -c --escaped %00%00%00
search absent --include=*.gz
search --identity=90 GATTACAGGCTTAACCGGTAGGCA
search --matrix --identity=90 GATTACAGGCTTAACCGGTAGGCA
snapshots
ls -R
verify
QUESTIONS
expect_equal 'hits by grep' "$(cat nights/[23]/src/* nights/3/last | grep -o needle | wc -l)" \
    "$(gammafs search -c needle pruned/i.gamma)"

# A file that comes back is found again, though its text is not stored again.
gammafs add -q pruned/i.gamma nights/1 --as back --no-compact
expect_output 'a revived file' back/src/gone gammafs search -l 'secret needle' pruned/i.gamma
expect_equal 'text after a revival' "$(figure whole.gamma text_bytes)" "$(figure pruned/i.gamma text_bytes)"

# ---- Dead bytes ----

# expect_estimate IMAGE: info is within a twentieth of the file of what compact gives back.
expect_estimate() {
    local dead before freed
    dead=$(figure "$1" dead_bytes) before=$(stat -c %s "$1")
    cp "$1" compacted.gamma
    gammafs compact -q compacted.gamma
    freed=$((before - $(stat -c %s compacted.gamma)))
    ((20 * (dead - freed) < before && 20 * (freed - dead) < before)) ||
        fail "$1: $dead of $before bytes are said to be dead, and compact frees $freed"
    expect_equal 'dead after a compaction' 0 "$(figure compacted.gamma dead_bytes)"
}

# Each night has a log of its own, and a dump that keeps nearly all the bytes of the first night's.
mkdir site
noise 1 200000 >site/dump
for night in 1 2 3 4; do
    echo "night $night" >>site/dump
    noise $((night + 1)) 100000 >site/log
    gammafs add -q site.gamma site --as $night
done
cp site.gamma four.gamma
gammafs prune -q site.gamma --keep-last 3
(($(figure site.gamma dead_bytes) > 80000)) || fail 'compacted before a third was dead'
gammafs info site.gamma | grep -q '^dead  *about [0-9.]* kB' || fail 'info has no line for the dead bytes'
expect_estimate site.gamma
cp site.gamma lazy.gamma

gammafs prune site.gamma --keep-last 1 >verdicts 2>said
grep -q 'compacted by' said || fail "no compaction: $(cat said)"
((3 * $(stat -c %s site.gamma) < 2 * $(stat -c %s four.gamma))) || fail "$(stat -c %s site.gamma) bytes after a compaction"
gammafs verify site.gamma --against site --as 4 >log

gammafs prune -q lazy.gamma --keep-last 1 --no-compact
expect_estimate lazy.gamma
gammafs snapshots --cost lazy.gamma >before
gammafs add -q lazy.gamma site --as 5 --json >result
jq -e '.freed_bytes > 250000 and .added_bytes > 0 and .added_bytes < 20000' result >log || fail "add: $(cat result)"
expect_equal 'the size in the result' "$(stat -c %s lazy.gamma)" "$(jq .image_bytes result)"
gammafs snapshots --cost --snapshots 4 lazy.gamma | diff before - || fail 'a compaction changes a snapshot'

# ---- A disk with room for the prune, and none for the compaction ----

prune_on_small_disk() {
    mount -t tmpfs -o size=$(($(stat -c %s four.gamma) + 100000)) tmpfs small
    cp four.gamma small/
    "$GAMMAFS" prune -q small/four.gamma --keep-last 1 2>said
    grep -q 'is not compacted: .*No space left on device' said
    [[ $("$GAMMAFS" ls small/four.gamma) = 4 && $(ls -A small) = four.gamma ]]
    "$GAMMAFS" verify small/four.gamma >log
}
mkdir small
# It needs a mount namespace, which some systems forbid.
if unshare -rm mount -t tmpfs tmpfs small 2>/dev/null; then
    unshare -rm bash -e -c "$(declare -f prune_on_small_disk); prune_on_small_disk" || fail "full disk: $(cat said)"
fi
