#!/bin/bash
# Long histories of 5,000 files, in many directories and in one, pack within 2 GiB.
# Usage: large_history.sh FILES_PER_DIRECTORY [COMMITS]
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

width=$1
commits=${2:-100000}
git init -q --bare repo
awk -v width="$width" -v commits="$commits" 'function put(file, commit) {
        printf "M 644 inline d%d/f%d\ndata <<END\nfile %d of commit %d.\nEND\n",
            file / width, file, file, commit
    }
    BEGIN {
        for (commit = 1; commit <= commits; commit++) {
            printf "commit refs/heads/main\ncommitter test <test> %d +0000\n", 1500000000 + commit
            printf "data <<END\nChange %d\nEND\n", commit
            for (file = 0; commit == 1 && file < 5000; file++) put(file, commit)
            put(commit * 1237 % 5000, commit)
        }
    }' | git -C repo fast-import --quiet

# within_budget COMMAND...: the largest of gammafs and its gits stays below 2 GiB.
within_budget() {
    /usr/bin/time -f %M -o peak "$GAMMAFS" "$@"
    (($(<peak) < 2 << 20)) || fail "$*: took $(<peak) KiB"
}

within_budget pack --git repo --commits=main~10 --memory 2G -o history.gamma
within_budget add history.gamma --git repo --commits --memory 2G
within_budget verify history.gamma
expect_equal files $((commits * 5000)) "$(gammafs info --json history.gamma | jq .files)"
gammafs ls history.gamma >folders
expect_equal commits "$commits" "$(wc -l <folders)"
expect_equal snapshots $((commits + 1)) "$(gammafs info --snapshots history.gamma | wc -l)"

# Each file is changed once in 5,000 commits.
expect_equal hits "$((commits < 5001 ? commits - 1 : 5000))" \
    "$(gammafs search -c 'of commit 2.' history.gamma)"
# Of the lines in the 500 million files, each commit but the first takes one away and brings one.
expect_equal changes $((5000 + 2 * (commits - 1))) "$(gammafs search --log -P '^\w' history.gamma | wc -l)"
mount_at history.gamma actual
for line in 1 $((commits / 2)) "$commits"; do
    folder=$(sed -n "${line}p" folders)
    expect_checkout repo "$folder" "${folder#*-}"
done
expect_refusal 'do not fit in --memory' --git repo --commits --memory 16M
