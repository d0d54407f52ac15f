#!/bin/bash
# A history with enough versions to be read as git's deltas, and to be spooled as deltas.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Each commit changes eight similar files. Without compression, damage reaches the deltas themselves.
git init -q --bare sound
awk 'BEGIN {
        for (commit = 1; commit <= 70; commit++) {
            printf "commit refs/heads/main\ncommitter test <test> %d +0000\ndata 0\n", commit
            for (file = 0; file < 8; file++) {
                printf "M 644 inline f%d\ndata <<END\n", file
                edits[(commit * 8 + file) * 37 % 200] = commit * 8 + file
                for (line = 0; line < 200; line++) printf "line %d of the file, edit %d\n", line, edits[line]
                print "END"
            }
        }
    }' | git -C sound -c pack.compression=0 fast-import --quiet

mkdir bin
printf '#!/bin/sh\necho "$*" >>"%s/calls"\nexec "%s" "$@"\n' "$scratch" "$(command -v git)" >bin/git
chmod +x bin/git

# expect_versions REPOSITORY: --memory 16M leaves the spool no room for them in memory.
expect_versions() {
    rm -rf calls extracted
    PATH=$scratch/bin:$PATH gammafs pack --git "$1" --commits=main --memory 16M -j2 --force \
        -o versions.gamma 2>/dev/null
    gammafs extract versions.gamma extracted
    expect_equal 'the blobs of each commit' \
        "$(for commit in $(git -C "$1" rev-list --reverse main); do printf '%s\n' "$commit:f"{0..7}; done |
            git -C "$1" cat-file --batch-check='%(objectname)')" \
        "$(git hash-object extracted/*/f?)"
}

expect_versions sound
grep -q pack-objects calls || fail 'no blob came as a delta'
expect_equal 'the runs of cat-file, which only the commits need' 1 "$(grep -c -e '--batch --buffer' calls)"

# After a repack the chains run backwards and branch, so bases come back from the spool.
git clone -q --bare --no-hardlinks sound repacked
git -C repacked repack -adfq
expect_versions repacked

# A damaged pack is refused, unless each blob still has its hash.
gammafs pack --git sound --commits=main --level fast -o sound.gamma 2>/dev/null
refusals=0
for ((offset = 7000; offset < 7000 + ${FLIPS:-6} * 13; offset += 13)); do
    rm -rf repo damaged.gamma && cp -a sound repo && chmod -R u+w repo
    flip repo/objects/pack/*.pack $offset
    if gammafs pack --git repo --commits=main --level fast -o damaged.gamma 2>message; then
        cmp sound.gamma damaged.gamma
    else
        grep -q '^gammafs: repo: 0000' message || fail "at $offset: $(<message)"
        refusals=$((refusals + 1))
    fi
done
((refusals > 0)) || fail 'no damage was found'
