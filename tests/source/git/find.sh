#!/bin/bash
# gammafs find, by name and by bytes, against find(1) and cmp in every extracted snapshot.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Names that come, go and come back, now as a file, now as a symlink, now as a folder.
import_history repo 5 '
    BEGIN {
        for (commit = 1; commit <= 14; commit++) {
            printf "commit refs/tags/v%d\nmark :%d\n", commit, commit
            printf "committer test <test> %d +0000\ndata 0\n", 1600000000 + commit * 86400
            if (commit > 1) printf "from :%d\n", commit - 1
            for (change = 0; change < 10; change++) {
                path = "d" pick(3) (pick(2) ? "/e" pick(2) : "") "/k" pick(3) (pick(2) ? ".pem" : "")
                kind = pick(7)
                if (kind < 2) print "D " (kind ? path : "d" pick(3) "/e" pick(2))
                if (kind == 2) put(120000, path, "key")
                if (kind == 3) put(644, path "/in.pem", "key")
                if (kind > 3) put(pick(2) ? 755 : 644, path, kind == 4 ? "" : kind == 5 ? "key" : "kez")
            }
        }
    }'
gammafs pack --git repo --tags -o git.gamma 2>/dev/null
for tag in v{1..14}; do
    mkdir -p "trees/$tag" && git -C repo archive "$tag" | tar -xC "trees/$tag"
done
gammafs pack trees -o trees.gamma 2>/dev/null

# runs_of TEST...: the runs of the snapshots in $tags in which find(1) gives a path.
runs_of() {
    (cd trees && find "${tags[@]}" -mindepth 1 \( "$@" \) -printf '%H %P\n') |
        awk -v tags="${tags[*]}" '
            BEGIN { count = split(tags, name) }
            { has[$1, $2]; paths[$2] }
            END {
                for (path in paths)
                    for (at = 1; at <= count; at++) {
                        if (!((name[at], path) in has)) continue
                        if (!((name[at - 1], path) in has)) first = name[at]
                        if (!((name[at + 1], path) in has)) print first "\t" name[at] "\t" path
                    }
            }' | sort
}

# expect_runs 'ARGUMENT...' TEST...
expect_runs() {
    local arguments image
    read -ra arguments <<<"$1"
    runs_of "${@:2}" >expected
    [ -s expected ] || fail "nothing to find with $1"
    for image in git trees; do
        gammafs find $image.gamma "${arguments[@]}" >got
        sort got | diff expected - || fail "find $image.gamma $1"
    done
}

printf key >key && : >empty
tags=(v{1..14})
expect_runs '*.pem' -name '*.pem'
expect_runs '{k1,e?}' -name k1 -o -name 'e?'
expect_runs 'k*/' -name 'k*' -type d
expect_runs 'd1/**/k?' -regex '[^/]*/d1/\(.*/\)?k.'
expect_runs 'v1?/d2/*' -regex 'v1./d2/[^/]*'
expect_runs '--same-as key' -type f -size 3c -exec grep -q key {} \;
expect_runs '--same-as empty' -type f -empty
expect_runs '[dek]*' -name '[dek]*'
cut -f3 got | tr / '\001' | sort -cV || fail "the order of the paths"
tags=(v2 v3 v9 v10)
expect_runs '*.pem --snapshots v2..v3 --snapshots v{9,10}' -name '*.pem'
expect_runs '--same-as key --snapshots v2..v3 --snapshots v{9,10}' -type f -size 3c -exec grep -q key {} \;
expect_equal "dates" "$(gammafs find git.gamma '*' --snapshots v3..v5)" \
    "$(gammafs find git.gamma '*' --since 2020-09-16T00:00Z --until 2020-09-18T23:59Z)"

# Three billion files that change, in a few distinct subtrees, beside the one file that is wanted.
tree_of() { git -C repo mktree; }
for text in one two; do
    blob=$(echo $text | git -C repo hash-object -w --stdin)
    tree=$(printf '100644 blob %s\tleaf\n' "$blob" | tree_of)
    for _ in {1..6}; do
        tree=$(printf "040000 tree $tree\\t%s\\n" {1..38} | tree_of)
    done
    tree=$(printf '040000 tree %s\tmany\n100644 blob %s\tone.pem\n' "$tree" "$blob" | tree_of)
    git -C repo tag $text "$(git -C repo commit-tree -m $text "$tree")"
done
gammafs pack --git repo one two -o many.gamma 2>/dev/null
expect_output "repeated subtrees" $'one\ttwo\tone.pem' gammafs find many.gamma '*.pem'

# Snapshots that are files, odd names, and files that the text does not hold as they are.
mkdir -p odd/{p,q}/{1,2}
printf '>r\nACGT\nAC\n' | tee odd/p/{1,2}/genome.fa odd/p/3.fa >/dev/null
printf '\xff\xfea\0\n\0' >odd/q/1/wide
echo start >odd/q/2/holes && truncate -s 1M odd/q/2/holes && cp odd/q/2/holes other && echo >>odd/q/2/holes
printf x >>other
touch odd/q/1/$'a\tb\n.fa'
gammafs pack odd -o odd.gamma 2>/dev/null
expect_output "--each" $'p\t3.fa\t3.fa\t.\np\t1\t2\tgenome.fa\nq\t1\t1\ta\\tb\\n.fa' gammafs find odd.gamma '*.fa' --each '?'
expect_output "FASTA" $'3.fa\t3.fa\t.\n1\t2\tgenome.fa' gammafs find odd.gamma --under p --same-as odd/p/3.fa
expect_output "UTF-16 in JSON" '{"folder":"q","first":"1","last":"1","path":"wide"}' \
    gammafs find odd.gamma --each '*' --json --same-as - <odd/q/1/wide
expect_output "holes" $'q\tq\t2/holes' gammafs find odd.gamma --same-as odd/q/2/holes
expect_equal "-0" $'q\tq\t1/a\tb\n.fa|' "$(gammafs find odd.gamma -0 'a*' | tr '\0' '|')"
for absent in --same-as=other --same-as=key absent; do
    expect_equal "find $absent" 1 "$(gammafs find odd.gamma $absent 2>&1 || echo $?)"
done
expect_failure 2 'missing: No such file' gammafs find odd.gamma --same-as missing
expect_failure 2 'odd: Is a directory' gammafs find odd.gamma --same-as odd
expect_failure 2 'one GLOB in quotes' gammafs find odd.gamma a b
expect_failure 2 'cannot negate' gammafs find odd.gamma '!*.fa'
expect_failure 2 'names nothing' gammafs find odd.gamma ''
