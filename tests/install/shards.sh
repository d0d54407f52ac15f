#!/bin/bash
# The commands of docs/shards.md, run on this machine, give what one image of everything gives.
source "$(dirname "$0")/helpers.sh"

make_releases releases 11
gammafs pack releases -o whole.gamma
# Shards of one snapshot: more than nine, and some without a hit.
export hosts=: per_shard=1 pattern='zslDelete(release '
export HOME=$scratch PATH=${GAMMAFS%/*}:$PATH
code_blocks sh shards.md >recipes.sh
bash -euo pipefail recipes.sh

expect_equal shards 11 "$(find shards -name '*.gamma' | wc -l)"
expect_equal count 8 "$(<count)"
(cd releases && grep -rFob "$pattern" -- *) | cut -d: -f1,2 | sort -V | cmp - hits
cmp hits sorted-hits
gammafs search -n "$pattern" whole.gamma | cmp - lines
gammafs search --summary "$pattern" whole.gamma | cmp - summary

echo 'no image' >shards/5.gamma
sed -n '/^search_shards() {/,/^}/p' recipes.sh >function.sh
expect_failure 1 shards/5.gamma bash -c 'source function.sh; search_shards'
