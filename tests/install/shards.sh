#!/bin/bash
# The commands of docs/shards.md, run on this machine, give what one image of everything gives.
source "$(dirname "$0")/helpers.sh"

export hosts=: HOME=$scratch PATH=${GAMMAFS%/*}:$PATH
check_shard_recipes
