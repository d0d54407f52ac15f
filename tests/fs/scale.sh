#!/bin/bash
# Many hits, large views and many patterns.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree
seq -f 'hit %015g' 100000 >tree/a-long-file-name
seq -f 'a-long-file-name:%.0f' 0 20 1999980 >expected
gammafs pack tree -o image
serve_at image mnt

names_in mnt/.search/hit | cmp - expected
probe seekdir mnt/.search/.nocase/hit 997 | tail -n +3 | cmp - expected
expect_output "the last entry" "a-long-file-name:1999980:hit 000000000100000" \
    cat mnt/.search/hit/a-long-file-name:1999980

# Each way of reading meets a view that the kernel knows nothing of.
probe read mnt/.search/h/.hits | cmp - expected
probe sendfile mnt/.search/hi/.hits | cmp - expected
probe mmap "mnt/.search/hit /.hits" | cmp - expected
cp "mnt/.search/hit 0/.hits" copy
cmp copy expected
expect_output "size" "$(stat -c %s expected)" stat -c %s "mnt/.search/hit 00/.hits"
expect_output "a byte at a time" 100000 probe read mnt/.search/h/.count 1
expect_output "sendfile of a small view" 100000 probe sendfile mnt/.search/i/.count
stop_serving mnt

# The names of these patterns alone take 40 MB, and the kernel keeps an inode for each.
mkdir small
echo text >small/file
serve_at small mnt
cd mnt/.search/text
before=$(resident_kilobytes)
probe patterns .. "$(is_sanitized && echo 10000 || echo 100000)"
growth=$(($(resident_kilobytes) - before))
is_sanitized || ((growth < 16384)) || fail "the daemon grew by $growth kB"
expect_output "a pattern from before them" "file:0:text" cat ./*
cd "$scratch"
stop_serving mnt
