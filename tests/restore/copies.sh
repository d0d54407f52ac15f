#!/bin/bash
# `extract` copies a file where it cannot make a hard link.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$(dirname "$0")/../source/trees.sh"

mkdir tree && seq 5000 >tree/a && chmod 751 tree/a && ln -s a tree/link && ln tree/link tree/link2
for name in b c d e; do ln tree/a tree/$name; done
gammafs pack tree -o tree.gamma
cp -a --no-preserve=links tree expected

# extract_with MAX_LINKS ARGUMENT...
extract_with() {
    timeout 120 env MAX_LINKS="$1" LD_PRELOAD="$BUILD_ROOT/tests/restore/few_links.so" \
        ASAN_OPTIONS="${ASAN_OPTIONS:-}:verify_asan_link_order=0" \
        "$GAMMAFS" extract tree.gamma "${@:2}" 2>log || fail "extract: $(<log)"
}

extract_with 1 none
expect_same_tree expected none
grep -q 'that are copies: 5$' log || fail "no count of copies: $(<log)"
extract_with 1 none --overwrite
expect_same_tree expected none

extract_with 2 pairs
diff -r tree pairs
expect_output 'links to the copies' $'2\n2\n2\n2\n1' stat -c %h pairs/?
