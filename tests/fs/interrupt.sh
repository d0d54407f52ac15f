#!/bin/bash
# A slow search holds up nobody, and stops when its caller does.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

# Every line costs this expression a million steps, so the whole file takes minutes.
slow='^(?:\d|\d\d)+\D\D'
mkdir tree
seq -f '%028.0f-' 100000 >tree/digits
echo quick >tree/file
gammafs pack tree -o image
serve_at image mnt
regex=mnt/.search/.regex

running_threads() {
    cat "/proc/$daemon/task/"*/stat 2>/dev/null | grep -c ') R ' || true
}
is_searching() {
    local before
    before=$(cut -d' ' -f14 "/proc/$daemon/stat")
    sleep 0.05
    (($(cut -d' ' -f14 "/proc/$daemon/stat") > before))
}
is_idle() {
    ! is_searching && (($(running_threads) == 0))
}
is_waiting() {
    [[ $(<"/proc/$1/stat") =~ \((ls|cat|probe)\)\ S ]]
}

# start COMMAND...: as at a terminal, where SIGINT is not ignored. Sets $caller.
start() {
    env --default-signal=INT "$@" >/dev/null 2>&1 &
    caller=$!
    eventually "$* waits" is_waiting "$caller"
}

# interrupt PROCESS STATUS
interrupt() {
    local status=0
    kill -INT "$1"
    eventually "the end after Ctrl-C" has_ended "$1"
    wait "$1" || status=$?
    expect_equal "status after Ctrl-C" "$2" "$status"
}

expect_output "a lookup" directory timeout 10 stat -c %F "$regex/$slow"
timeout 10 head -c 0 "$regex/$slow/.hits"

start ls "$regex/$slow"
lister=$caller
start ls "$regex/$slow"
waiter=$caller
start cat "$regex/$slow/.count"
eventually "a search" is_searching
expect_output "a read meanwhile" quick timeout 10 cat mnt/file
expect_output "a search meanwhile" file:0 timeout 10 cat $regex/quick/.hits
timeout 10 head -c 0 "$regex/$slow/.files"
for process in "$waiter" "$lister" "$caller"; do
    interrupt "$process" 130
done
eventually "the search stops" is_idle

# A signal that only brings news does not fail the search; a Ctrl-C after it still ends it.
start "$BUILD_ROOT/tests/fs/probe" handlers "$regex/$slow/.hits"
eventually "a search" is_searching
kill -WINCH "$caller"
sleep 0.2
! has_ended "$caller" || fail "SIGWINCH ended the search"
interrupt "$caller" 1
stop_serving mnt

serve_at image mnt -o search=file
start cat "$regex/$slow"
eventually "a search" is_searching
expect_output "a search meanwhile, as a file" file:0 timeout 10 cat $regex/quick
kill -TERM "$daemon"
eventually "the end of the daemon" has_ended "$daemon"
wait "$daemon"
! wait "$caller" || fail "a search that was cut off gave no error"
