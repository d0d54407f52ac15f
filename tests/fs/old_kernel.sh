#!/bin/bash
# `open` and `opendir` get ENOSYS only from a kernel that says it will then open by itself.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree
seq 3 | tee tree/a tree/b >tree/c
gammafs pack tree -o image

# Uses the mount, and counts in libfuse's log how many opens of each kind reached the daemon.
count_opens() {
    timeout 10 diff -r tree mnt
    timeout 10 ls mnt/.search/2 mnt/.search/3 >/dev/null
    expect_output "a search" 3 cat mnt/.search/2/.count
    stop_serving mnt
    opens="$(grep -c 'opcode: OPEN ' log) $(grep -c 'opcode: OPENDIR ' log)"
}

serve_at image mnt -o debug 2>log
count_opens
expect_equal "opens, until the first ENOSYS" "1 1" "$opens"

LD_PRELOAD=$BUILD_ROOT/tests/fs/old_kernel.so ASAN_OPTIONS=${ASAN_OPTIONS-}:verify_asan_link_order=0 \
    serve_at image mnt -o debug 2>log
count_opens
expect_equal "opens, without ENOSYS" "4 3" "$opens"
