#!/bin/bash
# The commands of a transcript still give the output and the exit status that version 1 gave.
# Usage: replay.sh TRANSCRIPT golden|repacked
# shellcheck source=tests/compatibility/transcript.sh
source "$(dirname "$0")/transcript.sh"

recorded=$compatibility/version_1/$1.transcript
provide_images "$2"
run_transcript "$recorded" >replayed
if ! diff -u -F '^\$ ' "$recorded" replayed; then
    grep -B 1 -v '^\$ ' messages >&2 || true
    fail "the $1 of version 1 give other results on $2 images"
fi
