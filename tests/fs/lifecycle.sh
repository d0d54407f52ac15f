#!/bin/bash
# Mounting and unmounting: what works, and what gets a message with its cause.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree tree/inner mnt temporary
mount_points+=("$scratch/mnt")
echo content >tree/file
image='an image, with\ signs.gamma'

TMPDIR=$scratch/temporary gammafs mount tree mnt
expect_output "a directory" content cat mnt/file
expect_silence names_in temporary
expect_failure 1 "already mounted" gammafs mount tree mnt
gammafs unmount mnt/

gammafs mount tree mnt --save "$image" --leaf 4
expect_output "--save" content gammafs cat "$image" file
expect_failure 1 "--lazy" gammafs unmount mnt 3<mnt/file
gammafs unmount --lazy mnt 3<mnt/file
expect_failure 1 "no gammafs image" gammafs unmount mnt
expect_failure 1 "--force" gammafs mount tree mnt --save "$image"

for _ in {1..100}; do
    "$GAMMAFS" mount "$image" mnt
    expect_output "a read at once" content cat mnt/file
    "$GAMMAFS" unmount mnt
done

expect_silence gammafs mount "$image" mnt -o rw
expect_output "source" "$scratch/$image" findmnt -no SOURCE mnt
[[ $(findmnt -no OPTIONS mnt) == ro,nosuid,nodev,* ]] || fail "options: $(findmnt mnt)"
gammafs unmount mnt
"$GAMMAFS" mount "$image" mnt <&- >&- 2>&-
expect_output "with closed streams" file:0 cat mnt/.search/content/.hits
gammafs unmount mnt

gammafs mount "$image" mnt -o 'x-note="a,b",fsname="c,d",search_dir="e,f",noexec'
expect_output "a quoted comma for libfuse" c,d findmnt -no SOURCE mnt
expect_output "a quoted comma for us" file:0 cat mnt/e,f/content/.hits
gammafs unmount mnt

expect_failure 2 "SOURCE and MOUNTPOINT" gammafs mount tree
expect_failure 2 "bogus" gammafs mount tree mnt -o bogus
expect_failure 2 "nothing to pack" gammafs mount "$image" mnt --raw
expect_failure 1 "absent: No such file" gammafs mount absent mnt
expect_failure 1 "mount point absent: No such file" gammafs mount tree absent
expect_failure 1 "Not a directory" gammafs mount tree "$image"
expect_failure 1 "choose a directory outside" gammafs mount tree tree/inner
! is_mounted mnt || fail "a failed mount stayed"

trap '' HUP
serve_at "$image" mnt
trap - HUP
kill -HUP "$daemon"
sleep 0.1
expect_output "after an ignored SIGHUP" content cat mnt/file
kill -TERM "$daemon"
wait "$daemon"
! is_mounted mnt || fail "SIGTERM left the mount"

serve_at "$image" mnt
expect_output "before the kill" content cat mnt/file
kill -KILL "$daemon"
wait "$daemon" || true
expect_failure 1 "run \`gammafs unmount mnt\`" gammafs mount "$image" mnt
gammafs unmount mnt/

# A mount keeps serving the image that it opened.
gammafs mount "$image" mnt
gammafs remove "$image" file
expect_output "after the image was replaced" content cat mnt/file
gammafs unmount mnt

# An image that is cut short under a live mount gives errors, and the daemon lives on.
seq 200000 >tree/large
gammafs pack tree -o cut.gamma
serve_at cut.gamma mnt 2>messages
stat mnt/large >/dev/null
truncate -s 100 cut.gamma
expect_failure 1 "Input/output error" cat mnt/large
expect_failure 1 "Input/output error" cat mnt/.search/12345/.hits
grep -q cut.gamma messages || fail "the daemon did not name the image"
stop_serving mnt
