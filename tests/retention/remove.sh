#!/bin/bash
# remove --everywhere takes what find(1) takes, and remove names each place where the bytes live on.
# shellcheck source=tests/retention/helpers.sh
source "$(dirname "$(readlink -f "$0")")/helpers.sh"

mkdir -p nights/{1,2,3,10}/{etc,cache/deep}
for night in 1 2 3 10; do
    echo "night $night" >nights/$night/etc/app.conf
    echo page >nights/$night/cache/deep/page
    ((night == 2)) || echo 'the key' >nights/$night/etc/a.pem
done
ln -s a.pem nights/3/etc/link.pem
echo 'another key' >nights/top.pem
mkdir nights/folder.pem
gammafs pack nights -o 'an image' 2>log
cp 'an image' whole

expect_failure 1 "nothing inside a snapshot matches '*.key'" gammafs remove 'an image' --everywhere '*.pem' --everywhere '*.key'
expect_failure 1 "nothing inside a snapshot matches '10'" gammafs remove 'an image' --everywhere 10
expect_failure 2 'at least one PATH or --everywhere' gammafs remove 'an image'
cmp whole 'an image'

# What only a pruned night held cannot be named any more, and is not gone.
expect_failure 1 'no such file' gammafs remove 'an image' 11
! grep -q pruned .stderr || fail 'a word on pruned nights, though there are none'
cp whole pruned
gammafs add -q pruned nights/top.pem --as old.key --time 2001-01-01
gammafs prune -q --no-compact pruned --snapshots old.key --snapshots top.pem --keep-last 1
expect_failure 1 'pruned are still in the file' gammafs remove pruned --everywhere '*.key'
expect_failure 1 'pruned are still in the file' gammafs remove pruned old.key

gammafs remove 'an image' --everywhere '*.pem' --everywhere cache/deep 2/etc 2>said
expect_equal 'lines beside the summary' 1 "$(wc -l <said)"
find nights -name '*.pem' ! -type d -delete
rm -r nights/*/cache/deep nights/2/etc
gammafs extract 'an image' out
diff -r nights out

cp whole 'an image'
gammafs remove 'an image' 1/etc/a.pem 3/etc/a.pem 2>said
grep -q '10/etc/a.pem stays, and has the same bytes' said || fail "no word on the copy: $(cat said)"
gammafs remove 'an image' 1/cache 2/cache 3/cache 2>said
grep -q '10/cache/deep/page stays' said || fail "no word on the copy in an equal folder: $(cat said)"

ln 'an image' linked
ln -s 'an image' alias
mount_at 'an image' 'mount point'
mount_at whole other
gammafs remove alias --everywhere '*.pem' 2>said
expect_equal 'mounts that are named' "$scratch/mount point" "$(sed -n 's/.*the mount at \(.*\) may still serve .*/\1/p' said)"
grep -q 'another hard link keeps the old image' said || fail "no word on the hard link: $(cat said)"
