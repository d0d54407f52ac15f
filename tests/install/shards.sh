#!/bin/bash
# On this machine, the commands for shards in docs/commands.md give what one image gives.
source "$(dirname "$0")/helpers.sh"

export hosts=: HOME=$scratch PATH=${GAMMAFS%/*}:$PATH
check_shard_recipes
