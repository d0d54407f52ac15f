#!/bin/bash
# --commits on a generated history with merges and long listings, against git; and add and remove.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# Two branches that merge each other. A name is now a file, now a symlink, now a folder.
import_history repo 15 '
    BEGIN {
        for (commit = 1; commit <= 24; commit++) {
            branch = commit > 1 && commit < 24 && pick(2) ? "side" : "main"
            other = branch == "main" ? "side" : "main"
            printf "commit refs/heads/%s\nmark :%d\n", branch, commit
            printf "author Name %d <%d@example.org> %d %s\n", commit % 3, commit % 3,
                1500000000 + pick(1000000), commit % 2 ? "-0330" : "+0100"
            printf "committer test <test> %d +0000\n", 1600000000 + pick(1000000)
            printf "data <<END\n\nChange %d  \n and more\n\nA body.\nEND\n", commit
            if (commit > 1) printf "from :%d\n", tip[branch] ? tip[branch] : 1
            if (commit % 6 == 0 && tip[other]) printf "merge :%d\n", tip[other]
            tip[branch] = commit
            for (file = 0; commit == 1 && file < 200; file++)
                put(644, "wide/f" file, file % 9 ? "line " file % 50 "\n" : "")
            for (change = 0; change < 5; change++) {
                path = (pick(3) ? "wide/f" pick(230) : "d" pick(20))
                kind = pick(6)
                if (kind == 0) print "D " path
                if (kind == 1) put(120000, path, "../target" pick(3))
                if (kind == 2) put(755, path "/run", "needle " commit "\n")
                if (kind > 2) put(644, path, "line " pick(60) "\nneedle " pick(9) "\n")
            }
        }
    }'

# expect_commits IMAGE FOLDER REV_LIST_ARGUMENT...
expect_commits() {
    gammafs ls "$1" "$2" | cut -d- -f2 | sort >got
    git -C repo rev-list "${@:3}" | cut -c-12 | sort | cmp - got || fail "the commits of ${*:3}"
}

# expect_hits IMAGE PATTERN: the files that git finds, for the index and for a scan.
expect_hits() {
    local folder
    for folder in $(gammafs ls "$1" | grep -e -); do
        git -C repo grep -l -e "$2" "${folder#*-}" | sed "s|^[^:]*:|$folder/|" || [ $? = 1 ]
    done | sort >expected.hits
    [ -s expected.hits ] || fail "git finds no $2"
    gammafs search -l "$2" "$1" | grep -e - | sort | cmp - expected.hits
    gammafs search -l -P "[${2:0:1}#]$(printf '%s' "${2:1}" | sed 's/./[&#]/g')" "$1" | grep -e - |
        sort | cmp - expected.hits
}

gammafs pack --git repo --commits -o all.gamma 2>/dev/null
expect_commits all.gamma / main
expect_hits all.gamma 'needle 3'
gammafs verify all.gamma --git repo --commits >/dev/null
mount_at all.gamma actual
mapfile -t all < <(gammafs ls all.gamma)
for folder in "${all[0]}" "${all[9]}" "${all[-1]}"; do
    expect_checkout repo "$folder" "${folder#*-}"
    expect_equal 'the links of a long listing' "$(($(find expected/wide -maxdepth 1 -type d | wc -l) + 1))" \
        "$(stat -c %h "actual/$folder/wide")"
    expect_equal 'a search in a part' "$(cd expected/wide && grep -rl 'line 1' | sort)" \
        "$(gammafs search -l 'line 1' all.gamma --under "$folder/wide" | sort)"
done
for field in commit:%H 'author:%an <%ae>' date:%aI parents:%P subject:%s; do
    expect_equal "user.git.$field" \
        "$(git -C repo log --no-walk=unsorted --format="${field#*:}" "${all[@]#*-}" | tr -d '\n')" \
        "$(cd actual && getfattr --only-values -n "user.git.${field%%:*}" "${all[@]}")"
done

# A directory with the same files has the same entries, totals and history of a line.
gammafs pack actual -o plain.gamma 2>/dev/null
for image in all plain; do
    {
        gammafs ls -lR $image.gamma
        gammafs info --snapshots $image.gamma
        gammafs search --history needle $image.gamma
        gammafs search --summary line $image.gamma
    } >$image.answers
done
cmp all.answers plain.answers
gammafs verify plain.gamma --git repo --commits >/dev/null

gammafs pack --git repo --commits=side --first-parent -o line.gamma 2>/dev/null
expect_commits line.gamma / --first-parent side
gammafs pack --git repo main~5..main --first-parent -o range.gamma 2>/dev/null
expect_commits range.gamma / --first-parent main~5..main
expect_failure 2 'needs --commits or a range' gammafs pack --git repo main --first-parent -o no.gamma
expect_failure 2 '--commits needs --git' gammafs pack repo --commits -o no.gamma
expect_refusal 'is no commit' --git repo --commits=main:wide
expect_refusal 'no such commit' --git repo --commits=absent

# main has the side branch as a second parent, which gives those commits other numbers.
mkdir 000010 && echo 'needle 3' >000010/one && ln 000010/one 000010/two
gammafs add line.gamma 000010 2>/dev/null
gammafs add line.gamma --git repo --commits 2>/dev/null
expect_hits line.gamma 'needle 3'
expect_equal 'files beside the commits' '000010/one 000010/two' \
    "$(gammafs search -l 'needle 3' line.gamma | grep -v -e - | xargs)"
gammafs verify line.gamma --against 000010 --as 000010 >/dev/null
gammafs remove line.gamma 000010 2>/dev/null
expect_commits line.gamma / main side
git -C repo rev-list --parents main | while read -r commit parents; do
    for parent in $parents; do echo "${parent:0:12} ${commit:0:12}"; done
done >edges
gammafs ls line.gamma | cut -d- -f2 | awk 'NR == FNR { place[$1] = NR; next }
    place[$1] >= place[$2] { exit 1 }' - edges || fail 'a commit sorts before its parent'

before=$(stat -c '%i %y' line.gamma)
expect_failure 0 'stays as it is' gammafs add line.gamma --git repo --commits
expect_equal 'an image that lacks nothing' "$before" "$(stat -c '%i %y' line.gamma)"
gammafs add inside.gamma --git repo --commits=main~3 --as history 2>/dev/null
gammafs add inside.gamma --git repo --commits --as history 2>/dev/null
gammafs verify inside.gamma --git repo --commits --as history >/dev/null

git -C repo tag v1 main~2
gammafs add tags.gamma --git repo --tags 2>/dev/null
git -C repo tag v2 main
gammafs add tags.gamma --git repo --tags 2>/dev/null
gammafs verify tags.gamma --git repo --tags >/dev/null
gammafs add inside.gamma --git repo --tags --as releases 2>/dev/null
git -C repo tag v3 main~1
gammafs add inside.gamma --git repo --tags --as releases 2>/dev/null
expect_failure 0 'stays as it is' gammafs add inside.gamma --git repo --tags --as releases
gammafs verify inside.gamma --git repo --tags --as releases >/dev/null
git -C repo tag -d v3 >/dev/null
git -C repo tag -f v1 main~1 >/dev/null
expect_failure 0 'the tag v1 is left out' gammafs add tags.gamma --git repo --tags
expect_failure 1 'v1: the extended attributes differ' gammafs verify tags.gamma --git repo --tags

# Removing a file from one commit leaves it in the others, which shared its listing.
cp all.gamma fewer.gamma
file=${all[9]}/wide/$(gammafs ls -p all.gamma "${all[9]}/wide" | grep -v / | sed -n 100p)
gammafs remove fewer.gamma "$file" "${all[3]}" 2>/dev/null
gammafs ls -R all.gamma | grep -v -e "^$file\$" -e "^${all[3]}" | cmp - <(gammafs ls -R fewer.gamma)
gammafs verify fewer.gamma >/dev/null
expect_failure 1 'in 2 places' gammafs verify fewer.gamma --git repo --commits

# Trees of 1 MB each are more than are read ahead at once. Each commit adds a file beside the rest.
git init -q --bare long_names
awk 'BEGIN {
        for (commit = 1; commit <= 20; commit++) {
            printf "commit refs/heads/main\ncommitter test <test> %d +0000\ndata 0\n", commit
            for (file = commit == 1 ? 1 : 4000 + commit; file <= 4000 + commit; file++)
                printf "M 644 inline d/%0230d\ndata 2\nx\n", file
        }
    }' | git -C long_names fast-import --quiet
gammafs pack --git long_names --commits=main -o long_names.gamma 2>/dev/null
expect_equal 'the files of each commit' "$(seq 4001 4020)" \
    "$(gammafs search --summary x long_names.gamma | cut -f2)"
