#!/bin/bash
# A directory of 100,000 entries lists each once, from the start and through seekdir().
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir tree
seq -f 'file%g' 100000 >expected
(cd tree && xargs touch) <expected
serve_at tree mnt
probe seekdir mnt 997 | tail -n +3 | cmp - expected
names_in mnt | cmp - expected
stop_serving mnt
