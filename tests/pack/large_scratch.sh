#!/bin/bash
# A collection of several times the scratch limit: it packs within a bound, and nothing is lost.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
umask 022

# With --memory 16M the limit is 128 MiB: once for the spool, and once for a segment's text.
# The rest is for references, the image and the files in hand.
most_mib=300

# bounded ARGUMENT...: runs gammafs, and samples the blocks of its nameless files. Some are open twice.
bounded() {
    "$GAMMAFS" "$@" --memory 16M &
    local process=$! peak=0 now
    while kill -0 $process 2>/dev/null; do
        now=$({ find -L /proc/$process/fd -maxdepth 1 -type f -links 0 -printf '%i %k\n' || true; } \
            2>/dev/null | awk '!seen[$1]++ { sum += $2 } END { print int(sum / 1024) }')
        peak=$((now > peak ? now : peak))
        sleep 0.05
    done
    wait $process || fail "$*: status $?"
    echo "$*: at most $peak MiB of scratch"
    ((peak > 64 && peak <= most_mib)) || fail "$*: $peak MiB of scratch"
}

# check IMAGE SOURCE...
check() {
    gammafs verify "$1" --against "${@:2}"
}

# make_version NUMBER: 20 MB, in which every file differs from its other versions.
make_version() {
    mkdir -p "tree/v$1"
    for file in seed/*; do
        { cat "$file" && echo "needle $1"; } >"tree/v$1/${file#seed/}"
    done
    { echo ">genome $1" && cat bases; } >"tree/v$1/genome.fa"
}

mkdir seed
for file in {1..12}; do
    awk -v seed="$file" 'BEGIN { srand(seed); for (line = 0; line < (seed > 4 ? 20000 : 100000); line++)
        printf "line %d of the text holds %d\n", line, rand() * 1000 }' >"seed/$file.txt"
done
awk 'BEGIN { srand(1); for (base = 1; base <= 1200000; base++)
    printf "%s%s", substr("ACGT", 1 + int(rand() * 4), 1), base % 60 ? "" : "\n" }' >bases
for version in {10..33}; do
    make_version "$version"
done
cp tree/v33/{1.txt,12.txt} tree/v10/genome.fa tree/
ln tree/v32/2.txt tree/linked
truncate -s 3M tree/v33/sparse
echo end >>tree/v33/sparse

bounded pack tree -o two.gamma --threads 2
check two.gamma tree
bounded pack tree -o one.gamma --threads 1
cmp one.gamma two.gamma
gammafs pack tree -o whole.gamma
stat -c '%n: %s bytes' two.gamma whole.gamma
gammafs search -l 'needle 2' two.gamma | sort >found
(cd tree && grep -rl 'needle 2' -- * | sort) | cmp - found

make_version 34
gammafs add two.gamma tree/v34 --memory 16M
expect_output 'an added file' '' cmp tree/v34/1.txt <(gammafs cat two.gamma v34/1.txt)
bounded remove two.gamma v34
rm -r tree/v34
gammafs extract two.gamma extracted
diff -r tree extracted
rm -r extracted

# An add that is cut into segments edits the catalog before it reads the old text.
gammafs pack seed -o added.gamma
gammafs add added.gamma tree --memory 16M
gammafs verify added.gamma
gammafs extract added.gamma extracted
diff -r tree extracted/tree
diff -r -x tree seed extracted
rm -r extracted

git init -q --bare repository
in_repository() { git --git-dir repository --work-tree tree -c core.compression=0 "$@"; }
in_repository add -A
in_repository -c user.name=test -c user.email=test@example.org commit -qm all
in_repository tag all
bounded pack --git repository --tags -o git.gamma
gammafs extract git.gamma extracted
diff -r tree extracted/all
rm -r extracted repository

# The pipe opens once the tree has been read, and holds the pack back while the files change.
mkfifo late.tar
# shellcheck disable=SC2016
timeout 100 bash -c 'exec >late.tar; for file in tree/v*/12.txt; do echo more >>"$file"; done
    tar -c bases' &
gammafs pack tree late.tar -o grown.gamma --memory 16M
wait
for file in tree/v*/12.txt; do gammafs cat grown.gamma "$file" | cmp - <(head -c -5 "$file"); done
# shellcheck disable=SC2016
timeout 100 bash -c 'exec >late.tar; for file in tree/v*/12.txt; do echo other 1<>"$file" && echo more >>"$file"; done
    tar -c bases' &
expect_failure 1 '12.txt: it changed' gammafs pack tree late.tar -o changed.gamma --memory 16M
wait
[ ! -e changed.gamma ] || fail 'a changed file gave an image'
