#!/bin/bash
# sendfile(), splice() and mmap() at any offset of a view whose size the kernel has not asked for.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

# Each line of `.hits` has 16 bytes, so these views end before, at and after the end of a page.
mkdir tree
for lines in 1 255 256 257; do
    mkdir "tree/$lines"
    (cd "tree/$lines" && for name in $(seq -f '%013g' "$lines"); do echo abc >"$name"; done)
    seq -f '%013g:0' "$lines" >"expected.$lines"
done
mkdir tree/large tree/empty
seq -f 'abcdefghijklmnopqrstuvwxyz %012g' 30000 >tree/large/file
seq -f 'file:%.0f' 0 40 1199960 >expected.large
: >expected.empty
gammafs pack tree -o image

# fresh_view FOLDER: sets $view to the hits of a pattern that is new to the mount.
patterns=0
fresh_view() {
    view="mnt/$1/.search/.regex/abc(?#$((++patterns)))$suffix"
}

# expect_rest FOLDER OFFSET: the file `got.OFFSET` holds the view from there on.
expect_rest() {
    tail -c "+$(($2 + 1))" "expected.$1" | cmp - "got.$2" || fail "$view, from $2"
}

check_offsets() {
    local folder=$1 size offset action
    size=$(stat -c %s "expected.$folder")
    for offset in 0 4096 $((size / 2)) "$size" $((size + 5000)) $((1 << 40)); do
        for action in sendfile splice; do
            fresh_view "$folder"
            probe $action "$view" $((1 << 20)) "$offset" >"got.$offset"
            expect_rest "$folder" "$offset"
        done
        expect_output "size after a read at $offset" "$size" stat -c %s "$view"
    done
}

suffix=/.hits
serve_at image mnt
for folder in empty 1 255 256 257 large; do
    check_offsets $folder
done

fresh_view large
probe page "$view" 65536 | cmp - <(tail -c +65537 expected.large | head -c "$(getconf PAGESIZE)")

# After a read past the end, the view is still whole.
for way in sendfile read; do
    fresh_view large
    expect_silence probe sendfile "$view" 100 $((1 << 30))
    expect_silence probe sendfile "$view" 100 $((1 << 29))
    probe $way "$view" | cmp - expected.large
done
fresh_view large
dd if="$view" iflag=direct bs=1M status=none | cmp - expected.large

# A reader past the end must not make the view longer for those who wait for the same search.
size=$(stat -c %s expected.large)
offsets=($((size + 9000)) $((size - 10)) 0)
for _ in {1..15}; do
    fresh_view large
    readers=()
    for offset in "${offsets[@]}"; do
        probe sendfile "$view" $((offset > 0 ? 100 : 1 << 20)) "$offset" >"got.$offset" &
        readers+=($!)
    done
    for index in "${!offsets[@]}"; do
        wait "${readers[index]}"
        expect_rest large "${offsets[index]}"
    done
done

expect_failure 1 "Invalid argument" probe sendfile 'mnt/.search/.regex/(/.hits' 100 8192
stop_serving mnt

suffix=
serve_at image mnt -o search=file
check_offsets large
stop_serving mnt
