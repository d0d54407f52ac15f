#!/bin/bash
# Runs the console examples of docs/attractors.md, and compares what they print.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"

# shellcheck disable=SC2016 # The backquotes are Markdown's.
sed -n '/^```console$/,/^```$/{/^```/!p}' "$here/../../docs/attractors.md" >transcript
sed -n 's/^[$>] //p' transcript >commands
grep -v '^[$>] ' transcript >expected
[ "$(grep -c -- --attractor commands)" -ge 4 ] || fail "the examples were not found"

mkdir bin
ln -s "$GAMMAFS" bin/gammafs
# The summary of a pack holds its time.
PATH=$PWD/bin:$PATH timeout 60 bash commands 2>&1 | grep -v " -> .* s$" >actual
diff expected actual || fail "the manual and the command differ"
[ ! -e cycle.gamma ] || fail "a refused scheme left an image"

gammafs pack source -o piped.gamma --attractor macro:<(cat text.macro) 2>log
cmp macro.gamma piped.gamma || fail "a pipe gave another image than its file"
expect_failure 1 "line 1: the byte 0x00" gammafs pack source -o z.gamma --attractor macro:/dev/zero
expect_failure 1 absent gammafs pack source -o z.gamma --attractor collage:absent
expect_failure 2 "unknown attractor 'lz78'" gammafs pack source -o z.gamma --attractor lz78
