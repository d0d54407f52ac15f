#!/bin/bash
# add and remove from the command line: names, modes, rival writers, kills and full disks.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
umask 022

quietly() {
    gammafs "$@" 2>"$scratch/.quiet" || fail "$*: $(cat "$scratch/.quiet")"
}

listing() {
    gammafs ls "$@" | tr '\n' ' '
}

mkdir -p first/v1 v2 v3/v3 store
seq 3000 >first/v1/file
seq 3001 >v2/file
echo three >v3/v3/file
image=store/image.gamma
quietly pack first -o $image

# Names.
quietly add $image v2/
(cd v3/v3 && quietly add "$scratch/$image" .)
tar -C v3 -czf v4.tar.gz v3
tar -C v3 --transform s/v3/v5/ -cf v5.tar v3
quietly add $image v4.tar.gz
quietly add $image v5.tar
tar -C v2 -c file | quietly add $image - --as v6
git init -q repository
echo seven >repository/file
git -C repository add file
git -C repository -c user.name=test -c user.email=test@example.org commit -qm seven
git -C repository tag v7
quietly add $image --git repository --tags
quietly add $image --git repository HEAD --as v8
expect_equal "snapshots" "v1/file v2/file v3/file v4/v3/file v5/file v6/file v7/file v8/file " \
    "$(gammafs ls -R $image | grep file | tr '\n' ' ')"

cp $image before.gamma
expect_failure 1 "v2: already exists" gammafs add $image v2
expect_failure 1 "v7" gammafs add $image --git repository v7
expect_failure 2 "--as" gammafs add $image -
expect_failure 2 "cannot name a folder" gammafs add $image v2 --as ../up
expect_failure 1 "missing: No such file" gammafs add $image missing
expect_failure 1 "missing.gamma: No such file" gammafs remove missing.gamma v2
expect_failure 1 "v5.tar" gammafs add v5.tar v2
expect_failure 1 "v9: no such file" gammafs remove $image v1 v9
expect_failure 2 "root" gammafs remove $image /
cmp before.gamma $image
quietly remove $image v{3..8}

# The image keeps its mode and its place, and closes when private files come in.
chmod 664 $image
ln -s $image link.gamma
quietly add link.gamma v2 --as public
[ -L link.gamma ] || fail "the symlink was replaced"
expect_equal "kept mode" 664 "$(stat -c %a $image)"
chmod 600 v2/file
quietly add $image v2 --as private
chmod 644 v2/file
expect_equal "narrowed mode" 600 "$(stat -c %a $image)"
quietly remove $image public private

# Rival writers lose nothing.
writers=()
for name in w{1..6}; do
    gammafs add $image v2 --as "$name" 2>/dev/null &
    writers+=($!)
done
quietly remove $image v1
for writer in "${writers[@]}"; do
    wait "$writer"
done
expect_output "after rival writers" "v2 w1 w2 w3 w4 w5 w6 " listing $image

expect_untouched() {
    cmp before.gamma $image
    expect_equal "files after $1" image.gamma "$(ls -A store)"
}
cp $image before.gamma

# A writer that waits for the lock says so, and a signal ends it.
exec {lock}<$image
flock $lock
"$GAMMAFS" add $image v2 --as late 2>waiting {lock}<&- &
for _ in {1..2000}; do
    grep -q waiting waiting && break
    sleep 0.01
done
grep -q "waiting for another writer" waiting || fail "no word of the wait"
kill -TERM $!
status=0
wait $! || status=$?
expect_equal "status after SIGTERM" 143 $status
exec {lock}<&-
expect_untouched SIGTERM

# Killed in the middle of its input.
mkdir noise
head -c 600000 /dev/urandom >noise/file
mkfifo stream
"$GAMMAFS" add $image - --as killed <stream &
exec {input}>stream
tar -C noise -cf noise.tar file
head -c 300000 noise.tar >&$input
kill -KILL $!
wait $! 2>/dev/null || true
exec {input}>&-
expect_untouched SIGKILL

with_small_files() {
    (ulimit -f 200 && gammafs "$@")
}
expect_failure 1 "File too large" with_small_files add $image noise
expect_failure 1 "File too large" with_small_files pack noise -o $image --force
expect_untouched "a limit on file size"

# A disk that fills at each stage in turn. It needs a mount namespace, which some systems forbid.
fill_disks() {
    local size failures=0
    for size in 300k 900k 1500k 4m; do
        mount -t tmpfs -o size=$size tmpfs store
        cp before.gamma store/image.gamma
        if "$GAMMAFS" add store/image.gamma noise 2>message; then
            "$GAMMAFS" cat store/image.gamma noise/file | cmp - noise/file
        else
            grep -q "No space left on device" message
            cmp before.gamma store/image.gamma
            failures=$((failures + 1))
        fi
        [ "$(ls -A store)" = image.gamma ]
    done
    ((failures > 0 && failures < 4))
}
if unshare -rm mount -t tmpfs tmpfs store 2>/dev/null; then
    unshare -rm bash -eo pipefail -c "$(declare -f fill_disks); fill_disks" || fail "full disk: $(cat message)"
fi
