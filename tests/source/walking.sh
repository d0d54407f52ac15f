#!/bin/bash
# --dereference against `cp -L`, and --skip-unreadable.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$(dirname "$0")/trees.sh"
umask 022

mkdir -p tree/real/deep outside/folder chain/0
echo inside >tree/real/deep/file && echo outside >outside/folder/file && mkfifo outside/fifo
ln -s real tree/again && ln -s again/deep/file tree/file && ln -s "$PWD/outside" tree/absolute
ln -s ../../../outside/folder tree/real/deep/up
# More symlinks on the way down than the kernel follows in one path.
for step in $(seq 45); do mkdir "chain/$step" && ln -s "../$step" "chain/$((step - 1))/next"; done
echo end >chain/45/file
cp -RL --preserve=mode,timestamps tree expected
expect_whole tree -L
expect_same_tree expected actual
expect_failure 1 'the type of file differs' gammafs verify packed.gamma --against tree
unpack chain/0 --dereference
expect_output 'the end of a chain' end cat "actual/$(printf 'next/%.0s' {1..45})file"

# expect_skipped MESSAGE_PART: the symlink tree/real/bad is an error, and can be skipped.
expect_skipped() {
    touch -r expected/real tree/real
    expect_refusal "$1" tree -L
    expect_omission lacks "$1" tree -L --skip-unreadable --decompress
    expect_same_tree expected actual
    rm tree/real/bad
}
ln -s .. tree/real/bad && expect_skipped 'tree/real/bad: a loop'
ln -s bad tree/real/bad && expect_skipped 'tree/real/bad: cannot follow the symlink: Too many'
ln -s absent tree/real/bad && expect_skipped 'tree/real/bad: cannot follow the symlink: No such'
# Such a file says that it is empty, and so seems to grow while it is read.
ln -s /proc/version tree/real/bad && expect_skipped 'tree/real/bad: it changed'

# Root gives up its right to read everything.
if [ "$(id -u)" = 0 ]; then
    gammafs() {
        timeout 120 setpriv --bounding-set=-dac_override,-dac_read_search "$GAMMAFS" "$@"
    }
fi
mkdir -p mixed/{closed,open} && echo text | tee mixed/{closed/file,open/file,secret} >mixed/public
chmod 0 mixed/{closed,secret}
expect_refusal '2 entries cannot be read' mixed
expect_omission lacks 'mixed/secret: cannot open: Permission denied; it is left out' mixed --skip-unreadable
grep -q 'mixed/closed/: cannot open' pack.log || fail "the folder is not named: $(<pack.log)"
expect_output 'what stays' $'open\nopen/file\npublic' gammafs ls -R packed.gamma
expect_failure 1 'mixed/secret' gammafs verify packed.gamma --against mixed
expect_refusal 'Permission denied' mixed/closed --skip-unreadable
expect_refusal 'Permission denied' mixed/secret --skip-unreadable
unpack mixed/* --skip-unreadable
expect_output 'what stays of several' $'open\nopen/file\npublic' gammafs ls -R packed.gamma
