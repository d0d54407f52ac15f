#!/bin/bash
# The views that go by distinct subtrees, on seeded histories with merges: against git, against the
# definition of a log, and against the same files in plain folders.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Three branches that merge each other. The lines of a file are distinct and sorted, so that a diff
# shows just those that came and went. Copies put one subtree at several paths.
make_history() {
    rm -rf repo
    import_history repo "$1" '
        function put_keys(path,    line, text) {
            for (line = 0; line < 4; line++) if (pick(2)) text = text "key " line "\n"
            put(644, path, text "other " pick(3) "\n")
        }
        BEGIN {
            for (commit = 1; commit <= 30; commit++) {
                branch = commit > 1 && commit < 30 ? pick(3) : 0
                printf "commit refs/heads/%s\nmark :%d\n", branch ? "side" branch : "main", commit
                printf "committer Name %d <test> %d +0100\ndata 0\n", commit % 3, 1500000000 + commit
                if (commit > 1) printf "from :%d\n", tip[branch] ? tip[branch] : 1
                for (other = 0; other < 3; other++)
                    if (other != branch && tip[other] > 1 && (commit == 30 || !pick(4)))
                        printf "merge :%d\n", tip[other]
                tip[branch] = commit
                for (file = 0; commit == 1 && file < 20; file++) put_keys("src/f" file ".c")
                if (commit == 1) put_keys("lib/deep/a.h")
                if (!pick(5)) print "D copy\nC " (pick(2) ? "lib" : "src") " copy"
                if (!pick(4)) print "D src/f" 1 + pick(24) ".c"
                put_keys(pick(3) ? "src/f" pick(24) ".c" : "lib/deep/" pick(2) ".h")
            }
        }'
    gammafs pack --git repo --commits -o history.gamma --force 2>/dev/null
}

# The sign, commit, path and text of each line of a log.
changes() {
    cut -f1,2,5- | sed 's/\t[0-9]*-/\t/' | sort
}

check_log() {
    git -C repo rev-list main | xargs git -C repo grep key >lines
    git -C repo rev-list --parents main >parents
    awk 'NR == FNR { split($0, f, ":"); has[f[1], f[2] "\t" f[3]]; all[f[2] "\t" f[3]]; next }
        { for (line in all) {
            held = 0
            for (i = 2; i <= NF; i++) held += (($i, line) in has)
            if (($1, line) in has) { if (!held) print "+\t" substr($1, 1, 12) "\t" line }
            else if (held && held == NF - 1) print "-\t" substr($1, 1, 12) "\t" line
        } }' lines parents | sort >expected
    gammafs search --log key history.gamma >log
    changes <log | diff expected -
    gammafs search --log -P '[kq][eq][yq]' history.gamma | cmp log -

    git -C repo rev-list --merges main | cut -c-12 >merges
    grep -qFf merges log || fail "no merge changes a line"
    git -C repo log -G key -p -U0 --minimal --no-renames --format='commit %H%x09%aI%x09%an <%ae>' main |
        awk '/^commit / { head = substr($2, 1, 12) substr($0, index($0, "\t")) }
            /^diff / { path = substr($3, 3) }
            /^[-+]key/ { print substr($0, 1, 1) "\t" head "\t" path "\t" substr($0, 2) }' | sort >by_git
    grep -vFf merges log | sed 's/\t[0-9]*-/\t/' | sort | diff by_git -
}

for seed in 3 11 29; do
    make_history $seed
    check_log
done

# same ARGUMENT...: shared trees and plain folders give one answer, which has hits.
gammafs extract history.gamma plain
gammafs pack plain -o plain.gamma 2>/dev/null
same() {
    gammafs search "$@" plain.gamma >expected
    gammafs search "$@" history.gamma | diff expected - || fail "$*"
}
last=$(gammafs ls history.gamma | tail -n 1)
for view in -c --summary --history -l; do
    same $view -P '[kq][eq][yq].[3q]'
    same $view -w 'key 1' --exclude-dir lib --include '*.h'
    same $view -v other -g '*[13579]-*/copy/**' -g '!f1*'
    same $view key --snapshots '*[05]-*' --snapshots latest
    same $view key --under "$last"
done

# Commits inside a snapshot have their folders in their paths.
gammafs add nested.gamma --git repo --commits --as all 2>/dev/null
gammafs search --log key --under all nested.gamma | cmp log -
gammafs search --history key nested.gamma | cut -f3- | sort >nested
gammafs search -n key plain.gamma | sed 's/:[0-9]*:/\t/' | sort | cmp - nested

# A selected commit is still compared with its parents.
gammafs search --log key --snapshots '00001*' history.gamma | cmp - <(grep $'^.\t00001' log)
# So is the first of a range, where the image holds its parent under another name.
git -C repo tag base "$(git -C repo rev-list --max-parents=0 main)"
gammafs pack --git repo base base..main -o range.gamma 2>/dev/null
gammafs search --log key --snapshots '0*' range.gamma | changes >ranged
grep -v $'^.\t000001-' log | changes | cmp - ranged

gammafs search --log --json key history.gamma >json
jq -r '[.change, .snapshot, .date, .author, .path, .text] | @tsv' json | cmp - log
expect_output "commits in JSON" true jq -s 'all(.commit[:12] == .snapshot[-12:] and .subject == "")' json
mount_at history.gamma mnt
timeout 20 cmp log mnt/.search/key/.log
timeout 20 cmp json mnt/.search/key/.log.json

# What a commit says of itself stays text.
git init -q odd
echo key >odd/f
git -C odd add f
GIT_AUTHOR_NAME=$'a\tb\e[2Jc' git -C odd -c i18n.commitEncoding=latin1 commit -qm $'say "\xff"'
gammafs pack --git odd --commits -o odd.gamma 2>/dev/null
script -qec "$(printf '%q ' "$GAMMAFS" search --log --color=never key odd.gamma)" /dev/null >shown </dev/null
expect_output "an author on a terminal" 'a\tb\x1b[2Jc <test>' cut -f4 shown
gammafs search --log --json key odd.gamma >json
expect_output "an author in JSON" $'a\tb\e[2Jc <test> c2F5ICL/Ig==' jq -r '.author + " " + .subject_base64' json
