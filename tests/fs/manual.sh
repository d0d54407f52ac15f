#!/bin/bash
# The sample sessions of docs/mount.md print what the page says.
page=$(realpath "$(dirname "$0")/../../docs/mount.md")
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mount_points+=("$scratch/mnt")
# shellcheck disable=SC2016 # The backquotes are Markdown's.
sed -n '/^```console$/,/^```$/ { /^```/!p }' "$page" >expected
mapfile -t commands < <(sed -n 's/^\$ //p' expected)
((${#commands[@]} > 0)) || fail "the page has no sample"
for command in "${commands[@]}"; do
    echo "\$ $command"
    eval "$command"
done >actual
diff expected actual
