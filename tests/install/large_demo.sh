#!/bin/bash
# tools/demo works in a clone, a shallow clone and a source tarball, and on any directory.
source "$(dirname "$0")/helpers.sh"

# check_demo FIRST_SNAPSHOT [DIRECTORY]
check_demo() {
    TMPDIR=$scratch project/tools/demo "${@:2}" >output
    local unmount
    read -ra unmount < <(sed -n 's/^To unmount: *//p' output)
    mount_points+=("${unmount[2]}")
    [ -d "${unmount[2]}/$1" ] || fail "no $1 in the mount"
    grep -A 1 '/\.hits' output | grep -qE ':[0-9]+$' || fail "no hit in: $(<output)"
    grep -A 1 '/\.log' output | grep -q $'^+\t' || fail "no log in: $(<output)"
    "${unmount[@]}"
    expect_output "the mount point after unmounting" '' ls -A "${unmount[2]}"
}

make_repository origin
git clone -q --depth 1 "file://$scratch/origin" project
check_demo snapshot-1
git -C project fetch -q --unshallow
check_demo commit-2
rm -rf project/.git
check_demo snapshot-4
make_releases 'my releases' 2
check_demo 1.2 'my releases'
expect_failure 1 'not a directory' project/tools/demo missing
