#!/bin/bash
# `mount` takes the sources and options that `pack` takes.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/../mounts.sh"

mkdir -p tree/p-1.{9,10} releases mnt
echo 'old word' >tree/p-1.9/file && echo 'new word' >tree/p-1.10/file
for name in p-1.9 p-1.10; do tar -C tree -czf releases/$name.tar.gz $name; done
mount_points+=("$scratch/mnt")

# expect_mounted FOLDER ARGUMENT...
expect_mounted() {
    gammafs mount "${@:2}" mnt
    timeout 60 diff -r "$1" mnt
    gammafs unmount mnt
}
expect_mounted tree --unpack releases
expect_mounted tree releases/* --save saved.gamma
expect_mounted tree tree/p-1.9 releases/p-1.10.tar.gz
expect_mounted tree/p-1.9 tree/p-1.9/file
tar -C tree -cf all.tar .
expect_mounted tree all.tar
expect_mounted tree - <all.tar
expect_mounted tree <(gzip <all.tar)
mkdir links && ln -s ../tree/p-1.9/file links
expect_mounted tree/p-1.9 -L links

mount_at releases mnt --unpack
expect_output 'a search' $'p-1.9/file:4\np-1.10/file:4' cat mnt/.search/word/.hits
gammafs unmount mnt

expect_failure 2 'saved.gamma is an image' gammafs mount tree saved.gamma mnt
expect_failure 1 'lies inside the source tree' gammafs mount releases tree tree/p-1.9
echo rubbish >wiped.gamma
expect_failure 1 wiped.gamma gammafs mount wiped.gamma mnt
head -c 200 saved.gamma >part
expect_failure 1 'part: ' gammafs mount part mnt
