#!/bin/bash
# File handles, as NFS uses them: they outlast the kernel's caches, and never open another file.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/../mounts.sh"
[ "$(id -u)" = 0 ] || exit 77

handle() {
    timeout 60 "$BUILD_ROOT/tests/fs/handle" "$@"
}

expect_valid() {
    expect_output "a file $1" deep handle open mnt <file.handle
    expect_output "a hard link $1" top handle open mnt <link.handle
    expect_output "a directory $1" "$(pwd -P)/mnt/b/c/d" handle open mnt <directory.handle
    expect_output "a child of the root $1" "$(pwd -P)/mnt/b" handle open mnt <child.handle
    expect_output "the root $1" "$(pwd -P)/mnt" handle open mnt <root.handle
}

mkdir -p tree/b/c/d a && echo deep >tree/b/c/d/file && echo top >tree/top && ln tree/top tree/zlink
seq 9 | split -l 1 - a/
gammafs pack tree -o tree.gamma
serve_at tree.gamma mnt
handle save mnt/b/c/d/file >file.handle
handle save mnt/zlink >link.handle
handle save mnt/b/c/d >directory.handle
handle save mnt/b >child.handle
handle save mnt >root.handle
handle save mnt/.search/deep/.hits >view.handle
expect_output 'a view that the kernel remembers' b/c/d/file:0 handle open mnt <view.handle
expect_valid 'at once'

# A remount drops the unused names and inodes of this one file system.
mount -i -o remount,ro mnt
expect_valid 'after the caches are dropped'
expect_failure 1 'Stale file handle' handle open mnt <view.handle
expect_output 'a search afterwards' b/c/d/file:0 cat mnt/.search/deep/.hits

stop_serving mnt && serve_at tree.gamma mnt
expect_valid 'in the next mount'
# This pattern gets the inode number that the other had.
expect_output 'another pattern' $'top:0\nzlink:0' cat mnt/.search/top/.hits
expect_failure 1 'Stale file handle' handle open mnt <view.handle

stop_serving mnt && gammafs add tree.gamma a && serve_at tree.gamma mnt
expect_failure 1 'Stale file handle' handle open mnt <file.handle
stop_serving mnt && gammafs remove tree.gamma a b && serve_at tree.gamma mnt
expect_failure 1 'Stale file handle' handle open mnt <link.handle
stop_serving mnt

# Two trees with the same counts and sizes, in which one inode number means different files.
mkdir monday tuesday
echo 'day 1' >monday/a && echo 'day 2' | tee monday/b >tuesday/b && echo 'day 3' >tuesday/c
touch -d @1000000000 monday tuesday monday/* tuesday/*
gammafs pack monday -o monday.gamma
gammafs pack tuesday -o tuesday.gamma
for suffix in .gamma ''; do
    serve_at "monday$suffix" mnt
    handle save mnt/b >day.handle
    stop_serving mnt && serve_at "monday$suffix" mnt
    expect_output "the next mount of monday$suffix" 'day 2' handle open mnt <day.handle
    stop_serving mnt && serve_at "tuesday$suffix" mnt
    expect_failure 1 'Stale file handle' handle open mnt <day.handle
    stop_serving mnt
done
