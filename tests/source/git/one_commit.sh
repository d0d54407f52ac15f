#!/bin/bash
# A search of a few snapshots of a history, large enough to use the index, against git grep.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Files come and go, and return with contents that other paths have had.
import_history repo 25 '
    BEGIN {
        for (line = 0; line < 12000; line++) padding = padding "padding " pick(1000000) "\n"
        for (commit = 1; commit <= 30; commit++) {
            printf "commit refs/heads/main\ncommitter test <test> %d +0000\ndata 0\n", 1600000000 + commit
            if (commit == 1) put(644, "padding", padding)
            for (change = 0; change < 6; change++) {
                path = "d" pick(3) "/f" pick(5)
                if (pick(4) == 0) print "D " path
                else put(644, path, "line " pick(4) "\nneedle " pick(3) "\n")
            }
            put(644, "only", "needle of " commit "\n")
        }
    }'
gammafs pack --git repo --commits -o history.gamma 2>/dev/null
mapfile -t commits < <(gammafs ls history.gamma)

# git_grep FOLDER OPTION...
git_grep() {
    git -C repo grep "${@:2}" "${1#*-}" | sed "s|^[^:]*:|$1/|"
}

for folder in "${commits[0]}" "${commits[7]}" "${commits[18]}" "${commits[-1]}"; do
    expect_equal "the lines of $folder" "$(git_grep "$folder" -n needle | sort)" \
        "$(gammafs search -n needle --snapshots "$folder" history.gamma | sort)"
    expect_equal "the count of $folder" "$(git_grep "$folder" needle | wc -l)" \
        "$(gammafs search -c needle --snapshots "$folder" history.gamma)"
done

# A content that the first commit has, and that in the scope only a plain folder has.
mkdir plain
echo 'needle of 1' >plain/copy
gammafs add history.gamma plain 2>/dev/null
expect_equal 'the last commit and a plain folder' \
    "$({ git_grep "${commits[-1]}" -l 'needle of' && echo plain/copy; } | sort)" \
    "$(gammafs search -l 'needle of' --snapshots "${commits[-1]}" --snapshots plain history.gamma | sort)"
