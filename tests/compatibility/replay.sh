#!/bin/bash
# The commands of a transcript still give the output and the exit status that its version gave.
# Usage: replay.sh VERSION TRANSCRIPT golden|repacked
# shellcheck source=tests/compatibility/transcript.sh
source "$(dirname "$0")/transcript.sh"

recorded=$compatibility/version_$1/$2.transcript
provide_images "$1" "$recorded" "$3"
run_transcript "$recorded" >replayed
if ! diff -u -F '^\$ ' "$recorded" replayed; then
    grep -B 1 -v '^\$ ' messages >&2 || true
    fail "the transcript '$2' of version $1 gives other results on $3 images"
fi
