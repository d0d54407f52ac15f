#!/bin/bash
# .at, .diff, .find and .ancestors= answer as git does, and the command works from inside a mount.
golden=$(realpath "$(dirname "$0")/../trust/golden")
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

unset "${!GIT_@}" SUDO_UID
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_AUTHOR_NAME=test GIT_AUTHOR_EMAIL=test GIT_COMMITTER_NAME=test GIT_COMMITTER_EMAIL=test

# release TAG: every release has a line more at the top of its source, and the same line below.
release() {
    echo "$1" >repo/version
    sed -i "1i /* $1 */" repo/src/main.c
    git -C repo add -A
    GIT_COMMITTER_DATE="2024-01-0$((++day))T12:00:00Z" git -C repo commit -qm "$1"
    git -C repo tag "$1"
}

day=0
git init -q -b main repo
mkdir repo/src
echo 'int needle;' >repo/src/main.c
printf 'built: version\n\tcp version built\n' >repo/Makefile
release v1.0
echo key >repo/src/server.pem && release v1.1
chmod +x repo/Makefile && ln -s version repo/link && release v2.0
git -C repo mv src/server.pem client.pem && release v2.1
release v3.0
gammafs pack --git repo --tags -o tags.gamma
gammafs pack --git repo --commits -o commits.gamma

git clone -q repo forked
git -C forked checkout -qb fix/old v1.1
git -C forked commit -q --allow-empty -m Backport -m 'It mends CVE-1.'
git -C forked branch previous v1.0
gammafs pack --git forked --all -o all.gamma
serve_at all.gamma refs -o follow
backport=$(basename "$(readlink refs/.at/fix%2Fold)")
expect_equal "all refs" "$(printf '%s\n' HEAD latest main previous fix%2Fold origin%2F{HEAD,main} v{1.0,1.1,2.0,2.1,3.0} | sort)" \
    "$(names_in refs/.at | sort)"
expect_equal "two refs" "$(diff <(echo v3.0) <(echo v1.1))" "$(diff refs/.at/{main,HEAD}/version)"
expect_output "a branch named previous" '' cat refs/.at/HEAD/.diff/previous/.changes
expect_output "a message" "$backport:3:It mends CVE-1." cat refs/.search/CVE/.messages/.lines
expect_output "its hit" "$backport:19:It mends CVE-1." cat refs/.search/CVE/.messages/*
expect_output "its snapshot" v1.1 cat refs/.search/CVE/.messages/.matches/*/version
expect_output "one commit's message" ":19:It mends CVE-1." cat refs/.at/HEAD/.search/CVE/.messages/*
expect_output "no file has it" 0 cat refs/.search/CVE/.count
git -C forked checkout -q main && git -C forked branch -qD fix/old
gammafs add all.gamma --git forked --all
eventually "HEAD moves" grep -qx v3.0 refs/.at/HEAD/version
eventually "a branch goes" test ! -L refs/.at/fix%2Fold
! names_in refs/.at | grep -q fix || fail "a deleted branch is listed"
stop_serving refs

serve_at tags.gamma mnt
expect_output "the root's listing" "$(git -C repo tag)" names_in mnt
expect_output "a name" v2.1 cat mnt/.at/v2.1/version
expect_output "a date" v1.1 cat mnt/.at/2024-01-02/version
expect_output "a commit" ../v2.0 readlink "mnt/.at/$(git -C repo rev-parse --short=8 v2.0)"
expect_output "the latest" v3.0 cat mnt/.at/latest/version
names_in mnt/.at | grep -qx latest || fail "the refs: $(names_in mnt/.at)"
expect_failure 1 'No such file' stat mnt/.at/v9
expect_failure 1 'No such file' stat mnt/v2.0/.diff/v9
expect_failure 1 'No such file' stat mnt/v1.0/.diff/previous
expect_failure 1 'No such file' stat mnt/v2.0/.diff/v1.0/.lines
expect_output "the files of a diff" $'.changes\n.patch' names_in mnt/v2.0/.diff/v1.0

expect_output "changes" "$(git -C repo diff --name-status --no-renames v1.1 v2.1 | sed '/Makefile/s/^M/m/' | sort)" \
    sort mnt/v2.1/.diff/v1.1/.changes
expect_output "changes since the previous" "$(git -C repo diff --name-status v2.1 v3.0)" \
    cat mnt/.at/latest/.diff/previous/.changes
expect_output "no changes" '' cat mnt/v3.0/.diff/latest/.patch
git clone -q -b v1.0 -c advice.detachedHead=false repo patched
git -C patched apply --index "$scratch/mnt/v3.0/.diff/v1.0/.patch"
expect_output "the patched tree" "$(git -C repo rev-parse 'v3.0^{tree}')" git -C patched write-tree

expect_output "names" $'v2.1\tv3.0\tclient.pem\nv1.1\tv2.0\tsrc/server.pem' cat 'mnt/.find/*.pem'
expect_output "paths" $'v1.1\tv2.0\tsrc/server.pem' cat 'mnt/.find/src%2F*.pem'
expect_output "the size of no names" 0 stat -c %s mnt/.find/absent

# The command, from inside. Only a terminal gets the hint, and only for a line that repeats.
expect_output "the current folder" main.c:15 env -C mnt/v1.0/src "$GAMMAFS" search needle
expect_output "the current folder, with -e" 5 env -C mnt "$GAMMAFS" search -ce needle
expect_output "a file" 'main.c:3:int needle;' gammafs search -n needle mnt/.at/v1.1/src/main.c
expect_failure 2 'at least one image' env -C mnt "$GAMMAFS" search
expect_failure 2 'not a gammafs image' gammafs search needle repo/src/main.c
hints() {
    script -qec "$(printf '%q ' "$GAMMAFS" search "$@")" /dev/null </dev/null |
        grep -n -- --history | cut -d: -f1
}
expect_equal "the hint after five lines" 6 "$(hints -n needle mnt)"
expect_equal "the hint after five hits" 6 "$(hints needle tags.gamma)"
expect_equal "a hint for four snapshots" '' "$(hints -n needle mnt --snapshots v1.1..)"
expect_equal "a hint for different lines" '' "$(hints -n v mnt --include version)"
expect_equal "a hint with -s" '' "$(hints -sn needle mnt)"
expect_equal "a hint in a pipe" 5 "$(gammafs search -n needle mnt 2>&1 | wc -l)"
stop_serving mnt

serve_at commits.gamma mnt
commit=$(git -C repo rev-parse v2.0)
expect_output "ancestors" "$(git -C repo rev-list --count v2.0)" \
    cat "mnt/.search/needle/.ancestors=$commit/.count"
expect_failure 1 'Invalid argument' cat mnt/.search/needle/.ancestors=absent/.count
grep -q absent mnt/.search/needle/.ancestors=absent/.error || fail "the error names no revision"
expect_silence diff mnt/.at/HEAD/version repo/version
stop_serving mnt

# A real entry wins, and an image in a mount is still searched as an image.
mkdir -p tree/{one,two}/.at tree/one/.diff
echo real | tee tree/.find >tree/one/.at/latest
cp tags.gamma tree/two/inner
serve_at tree mnt
expect_output "real entries" $'real\nreal' cat mnt/.find mnt/one/.at/latest
expect_output "a real directory" '' names_in mnt/one/.diff
expect_output "an image in a mount" 5 gammafs search -c needle mnt/two/inner
stop_serving mnt

[ "$(id -u)" = 0 ] || exit 0
chmod 755 "$scratch"
cp "$GAMMAFS" command
serve_at tags.gamma mnt -o allow_other
expect_output "another user's command" 5 \
    setpriv --reuid=1000 --regid=1000 --clear-groups ./command search -c needle mnt
mkdir layers merged
expect_output "make over an overlay" v2.1 timeout 60 unshare --mount bash -euc '
    mount -t tmpfs none layers
    mkdir layers/upper layers/work
    mount -t overlay none merged -o lowerdir=mnt/.at/v2.1,upperdir=layers/upper,workdir=layers/work
    make -sC merged
    cat merged/built'
stop_serving mnt
serve_at "$golden/format_2/history.gamma" mnt -o allow_other
expect_output "another user's command in format 2" "$(gammafs search -c e mnt)" \
    setpriv --reuid=1000 --regid=1000 --clear-groups ./command search -c e mnt
stop_serving mnt
