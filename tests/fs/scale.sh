#!/bin/bash
# Many hits, large views and many patterns.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree
seq -f 'hit %015g' 100000 >tree/a-long-file-name
seq -f 'a-long-file-name:%.0f' 0 20 1999980 >expected
# Views of about a page, with lines of 16 bytes.
for lines in 255 256 257; do
    mkdir "tree/$lines"
    (cd "tree/$lines" && for name in $(seq -f '%013g' "$lines"); do echo -n @ >"$name"; done)
done
gammafs pack tree -o image
serve_at image mnt

names_in mnt/.search/hit | cmp - expected
probe seekdir mnt/.search/.nocase/hit 997 | tail -n +3 | cmp - expected
expect_equal "the last entry" "a-long-file-name:1999980:hit 000000000100000" \
    "$(<mnt/.search/hit/a-long-file-name:1999980)"

# Each way of reading meets a view that the kernel knows nothing of.
probe read mnt/.search/h/.hits | cmp - expected
probe sendfile mnt/.search/hi/.hits | cmp - expected
probe mmap "mnt/.search/hit /.hits" | cmp - expected
cp "mnt/.search/hit 0/.hits" copy
cmp copy expected
expect_equal "size" "$(stat -c %s expected)" "$(stat -c %s "mnt/.search/hit 00/.hits")"
expect_equal "a byte at a time" 100000 "$(probe read mnt/.search/h/.count 1)"
expect_equal "sendfile of a small view" 100000 "$(probe sendfile mnt/.search/i/.count)"
for lines in 255 256 257; do
    probe sendfile "mnt/$lines/.search/@/.hits" | cmp - <(seq -f '%013g:0' "$lines")
done
expect_equal "sendfile of an empty view" 0 "$(probe sendfile mnt/.search/absent/.hits | wc -c)"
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
expect_equal "a pattern from before them" "file:0:text" "$(cat ./*)"
cd "$scratch"
stop_serving mnt
