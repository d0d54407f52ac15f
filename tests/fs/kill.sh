#!/bin/bash
# After SIGKILL a mount goes stale and never hangs, even in the middle of a store to the page cache.
if [ -z "${IN_PRIVATE_MOUNTS-}" ]; then
    [ "$(id -u)" -eq 0 ] || exit 77
    IN_PRIVATE_MOUNTS=1 exec unshare --mount --propagation private "$0"
fi
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree control
mount -t fusectl none control
trap 'umount -f "$scratch/mnt" 2>/dev/null || true; umount -l "$scratch/control"; clean_up' EXIT
for number in {1..40}; do
    echo "$number" >"tree/$number"
done
# The slow view's expression takes a million steps for each of these lines.
seq -f '%028.0f-' 100000 >tree/digits
gammafs pack tree -o image
mkfifo go

find_writer() {
    writer=$(grep -ls "^PPid:.$daemon\$" /proc/[0-9]*/status | cut -d/ -f3) || true
    [ -n "$writer" ]
}
is_stopped() {
    ! grep -q '^State:.[^T]' "/proc/$daemon/task/"*/status
}
has_requests() {
    (($(<"$connection/waiting") == $1))
}
waits_for_page() {
    grep -qsE 'folio|page' "/proc/$writer/task/"*/wchan
}

# queue_reads [SLOW_VIEW]: the third file that one process reads starts the readahead of the fourth,
# which another is reading. The kernel may send only one read at a time, so it holds that one back,
# behind the read of a slow view if there is one.
queue_reads() {
    local requests=1
    serve_at image mnt
    names_in mnt >/dev/null
    [ $# -eq 0 ] || head -c 0 "$1"
    connection=control/$(stat -c %Ld mnt)
    echo 1 >"$connection/max_background"
    cat mnt/1 mnt/2 go mnt/3 >first 2>&1 &
    readers=($!)
    exec 3>go
    kill -STOP "$daemon"
    eventually "the daemon stops" is_stopped
    exec 3>&-
    eventually "the first read" has_requests $requests
    if [ $# -gt 0 ]; then
        probe sendfile "$1" >/dev/null 2>&1 &
        readers+=($!)
        eventually "the slow read" has_requests $((++requests))
    fi
    cat mnt/4 >second 2>&1 &
    readers+=($!)
    eventually "the last read" has_requests $((++requests))
    kill -CONT "$daemon"
    eventually "a page writer" find_writer
}

for signal in KILL TERM; do
    queue_reads 'mnt/.search/.regex/^(?:\d|\d\d)+\D\D/.count'
    eventually "a store waits" waits_for_page
    kill -$signal "$daemon"
    for process in "$daemon" "$writer" "${readers[@]}"; do
        eventually "the end of process $process after SIG$signal" has_ended "$process"
    done
    if [ $signal = KILL ]; then
        expect_failure 1 "not connected" timeout 10 cat mnt/40
        gammafs unmount mnt
    fi
    ! is_mounted mnt || fail "SIG$signal left the mount"
done

# Without a kill, both readers get their files. Nor does the mount need its page writer.
queue_reads
for process in "${readers[@]}"; do
    eventually "the end of a reader" has_ended "$process"
    wait "$process"
done
expect_output "what was read" "$(seq 4)" cat first second
kill -KILL "$writer"
timeout 10 cat mnt/{5..40} | cmp - <(seq 5 40)
stop_serving mnt

is_unmounted() {
    ! is_mounted mnt
}
# fusermount3 races with the end of the daemon, and of its page writer once files have been read.
for last in 1 9 1 9 1 9; do
    serve_at image mnt -o auto_unmount
    timeout 10 ls mnt >/dev/null
    seq -f mnt/%g $last | timeout 10 xargs cat >/dev/null
    kill -KILL "$daemon"
    eventually "auto_unmount" is_unmounted
done

# The invalidation of a following mount waits for a lookup, which the daemon dies without answering.
waits_for_lock() {
    grep -qs '^State:.D' "/proc/$writer/task/"*/status
}
has_new_state() {
    [ "$(stat -f -c %c mnt)" != "$entries" ]
}
add_and_await() {
    [ ! -e "mnt/$1" ] || fail "$1 exists already"
    entries=$(stat -f -c %c mnt)
    gammafs add -q image tree/1 --as "$1"
    eventually "the state with $1" has_new_state
}
serve_at image mnt -o follow
connection=control/$(stat -c %Ld mnt)
add_and_await first
eventually "the first name" test -e mnt/first
eventually "a page writer" find_writer
# A writer that was killed is replaced.
kill -KILL "$writer"
add_and_await second
eventually "the second name" test -e mnt/second
find_writer
kill -STOP "$writer"
add_and_await third
# The follower gives up waiting for the writer after a second, and then renews the root.
eventually "the third name" eval 'names_in mnt | grep -qx third'
kill -STOP "$daemon"
eventually "the daemon stops" is_stopped
stat mnt/absent 2>/dev/null &
looker=$!
eventually "the lookup" has_requests 1
kill -CONT "$writer"
eventually "an invalidation waits" waits_for_lock
kill -KILL "$daemon"
for process in "$daemon" "$writer" "$looker"; do
    eventually "the end of process $process in a following mount" has_ended "$process"
done
gammafs unmount mnt
