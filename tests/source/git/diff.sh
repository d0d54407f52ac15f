#!/bin/bash
# gammafs diff: between commits against git, and between directories against the directories.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# expect_diff EXPECTED ARGUMENT...: the lines with a space for the tab, and the status that fits them.
expect_diff() {
    local status=0 output
    output=$(gammafs diff "${@:2}") || status=$?
    expect_equal "diff ${*:2}" "$1" "${output//$'\t'/ }"
    expect_equal "the status of diff ${*:2}" $((${#1} > 0)) $status
}

# A listing of several levels of runs, and names that are now a file, now a symlink, now a folder.
import_history repo 27 '
    BEGIN {
        for (commit = 1; commit <= 12; commit++) {
            printf "commit refs/tags/v%d\nmark :%d\n", commit, commit
            printf "committer test <test> %d +0000\ndata 0\n", 1600000000 + commit
            if (commit > 1) printf "from :%d\n", commit - 1
            for (file = 0; commit == 1 && file < 600; file++)
                put(644, "wide/f" file, file % 9 ? "line\n" : "")
            for (file = 100; commit == 7 && file < 300; file++)
                print "D wide/f" file
            for (change = 0; change < 12; change++) {
                path = pick(2) ? "wide/f" pick(700) : "d" pick(3) "/e" pick(4)
                kind = pick(6)
                if (kind == 0) print "D " path
                if (kind == 1) put(120000, path, "target" pick(2))
                if (kind == 2) put(644, path "/below/it", "line " pick(2) "\n")
                if (kind > 2) put(kind == 3 ? 755 : 644, path, pick(2) ? "line\n" : "other\n")
            }
        }
    }'
gammafs pack --git repo --tags -o git.gamma 2>/dev/null

# git's letters, but for a change of the mode alone, which git calls M too.
changes_of_git() {
    git -C repo diff --no-renames --name-status "$1" "$2" |
        paste <(git -C repo diff --no-renames --raw --no-abbrev "$1" "$2") - |
        awk '{ print ($7 == "M" && $3 == $4 ? "m" : $7) "\t" $8 }' | sort
}

# expect_as_git OLD NEW OLD_IN_IMAGE NEW_IN_IMAGE
expect_as_git() {
    changes_of_git "$1" "$2" | tee -a all.expected >expected
    gammafs diff git.gamma "$3" "$4" >got || [ $? = 1 ]
    sort got | diff expected - || fail "diff $3 $4"
    cut -f2 got | tr / '\001' | sort -cV || fail "the order of diff $3 $4"
}

for old in {1..12}; do
    for new in $((old % 12 + 1)) $((old * 5 % 13)); do
        expect_as_git "v$old" "v$new" "v$old" "v$new"
    done
done
expect_equal "the letters that were tried" ADMTm "$(cut -c1 all.expected | sort -u | tr -d '\n')"
expect_as_git v3:wide v12:wide v3/wide/ latest/wide
expect_diff '' git.gamma v12 latest
gammafs diff git.gamma v1 v2 --times >got || [ $? = 1 ]
expect_output "files that did not get their commit's time" '' \
    comm -23 <(git -C repo ls-tree -r --name-only v2 | sort) <(cut -f2 got | sort)

# A patch is git's own, but for the order of the files.
by_file() { awk '/^diff --git/ { printf "\n" } { printf "%s|", $0 }' | sort; }
for pair in 'v1 v2' 'v6 v8' 'v12 v3'; do
    read -r old new <<<"$pair"
    gammafs diff -p git.gamma "$old" "$new" >got || [ $? = 1 ]
    git -C repo diff --no-renames --abbrev=12 "$old" "$new" | by_file | diff - <(by_file <got) ||
        fail "diff -p $pair"
done

# The same trees as rows, on one side and on both. The archive has the owner that git's trees get.
read -r _ _ user group _ < <(gammafs ls -l git.gamma)
for tag in v2 v9; do
    mkdir "rows-$tag"
    git -C repo -c tar.umask=022 archive $tag | tar -xC "rows-$tag"
    tar -cf rows.tar --owner=":$user" --group=":$group" -C "rows-$tag" .
    gammafs add git.gamma rows.tar --as "rows-$tag" 2>/dev/null
done
expect_as_git v2 v9 rows-v2 rows-v9
expect_as_git v2 v8 rows-v2 v8
expect_as_git v5 v9 v5 rows-v9
expect_diff '' git.gamma rows-v9 v9

# Attributes, types, and odd names.
mkdir -p nights/1/{kept,closed,hollow/empty,gone/empty,folder} && cd nights
for name in bytes mode both time type sparse kept/same folder/file gone/file file $'a\tb\nc\\' $'\xff'; do
    echo one >"1/$name"
done
truncate -s 1M 1/sparse
ln -s one 1/link
cp -a --sparse=never 1 2 && cd 2
for name in bytes both $'a\tb\nc\\' $'\xff'; do
    echo two >"$name"
done
chmod 700 mode both closed .
touch -d 2001-01-01 time
rm -r type gone folder file
mkfifo type
ln -sf two link
mkdir file && touch folder file/new
cd ../..
ln -s 2 nights/current
gammafs pack nights -o nights.gamma 2>/dev/null
expected=$'M a\\tb\\nc\\\\\nM both\nM bytes\nm closed\nD file\nA file/new\nA folder\nD folder/file'
expected+=$'\nD gone/file\nM link\nm mode\nT type\nM \xff'
expect_diff "$expected" nights.gamma 1 2
expect_diff "$expected" nights.gamma ./1/ current --under . --under .
expect_diff '' nights.gamma 1/time 2/time
expect_diff 'm .' nights.gamma 1/time 2/time --times --times
expect_diff 'M .' nights.gamma bytes mode --under 2
expect_diff $'D .\nA new' nights.gamma 1/file 2/file
expect_diff '{"change":"M","path":".","attributes":["mode"]}' nights.gamma 1/both 2/both --json
gammafs diff nights.gamma 1 2 --json >json || [ $? = 1 ]
expect_output "the names in JSON" '["a\tb\nc\\","/w=="]' jq -sc '[first.path, last.path_base64]' json
expect_failure 1 'only in folders without files' gammafs diff nights.gamma 1/closed 1/hollow

# Owners and extended attributes come from archives, since a test may be unable to set them.
mkdir owned && touch owned/file
tar -cf 1.tar -C owned file
tar -cf 2.tar -C owned --group=:4321 file
tar -cf 3.tar -C owned --format=pax --pax-option=SCHILY.xattr.user.colour:=red file
tar -cf 4.tar -C owned --format=pax --pax-option=SCHILY.xattr.user.colour:=tan file
gammafs pack {1..4}.tar -o owned.gamma 2>/dev/null
expect_diff '{"change":"m","path":"file","attributes":["owner","xattrs"]}' owned.gamma 2 3 --json
expect_diff 'm file' owned.gamma 1 2
expect_diff 'm file' owned.gamma 3 4

# `git apply` turns the old tree into the new one, and back.
mkdir -p edges/1/folder && cd edges/1
odd_names=($'tab\t"quote"' 'a space' $'new\nline\\' 'é' '-- dashes')
for name in "${odd_names[@]}" mode both file folder/file gone emptied to-link; do
    seq 20 >"$name"
done
printf 'no end' | tee gains keeps >/dev/null
printf 'one\r\n\033[2J\r\n' >crlf
echo end >loses
touch filled gone-empty
ln -s one link && ln -s one to-file
cp -a . ../2 && cd ../2
for name in "${odd_names[@]}" both; do
    sed -i -- '2s/^/-- /; 19d' "$name"
done
chmod +x mode both
rm -r file folder gone gone-empty to-link to-file
mkdir file && echo new | tee file/new folder filled to-file 'new name' >/dev/null
ln -sfn two link && ln -s mode to-link
echo >>gains && printf 'still no end' >keeps && printf end >loses && printf 'two\r\n' >>crlf
: >emptied && : >new-empty
cd ../..
gammafs pack edges -o edges.gamma 2>/dev/null
cp -a edges/1 applied
for pair in '1 2' '2 1'; do
    read -r old new <<<"$pair"
    gammafs diff -p edges.gamma "$old" "$new" >got 2>notes || [ $? = 1 ]
    expect_output "the notes of a whole patch" '' cat notes
    (cd applied && git apply --whitespace=nowarn ../got)
    diff -r --no-dereference applied "edges/$new" || fail "git apply of $pair"
    expect_equal "the modes after $pair" "$(cd "edges/$new" && find . -printf '%y %m %p\n' | sort)" \
        "$(cd applied && find . -printf '%y %m %p\n' | sort)"
done
script -qec "'$GAMMAFS' diff -u edges.gamma 1/crlf 2/crlf" /dev/null </dev/null >got || [ $? = 1 ]
grep -qF ' \x1b[2J\r' got || fail "a patch on a terminal: $(cat -v got)"
expect_failure 1 'leaves out 3 changes, the first to closed' gammafs diff -p nights.gamma 1 2
expect_failure 1 'leaves out 1 change, to empty' gammafs diff -p nights.gamma 1/closed 1/hollow
expect_equal "binary files" $'diff --git a/sparse b/sparse\nBinary files a/sparse and b/sparse differ' \
    "$(gammafs diff -p nights.gamma 1/sparse 2/bytes)"

# The step back from a release passes over the signatures and symlinks beside it.
mkdir -p signed/1.{0,1} && touch signed/{1.0.asc,1.1/new} && ln -s 1.1 signed/1.0.next
gammafs pack signed -o signed.gamma 2>/dev/null
expect_diff 'A new' signed.gamma latest^ latest

expect_failure 2 'choose one of' gammafs diff nights.gamma 1 2 -p --json
expect_failure 2 'latest: no such file' gammafs diff nights.gamma latest kept --under 1/closed
expect_failure 2 '2/absent: no such file' gammafs diff nights.gamma 1 latest/absent
expect_failure 2 'absent.gamma' gammafs diff absent.gamma 1 2
expect_failure 2 'is empty' gammafs diff nights.gamma 1 ''
expect_failure 2 'expected IMAGE' gammafs diff nights.gamma 1
expect_failure 2 'given twice' gammafs diff nights.gamma 1 2 --under 1 --under 2
to_full_disk() { gammafs diff nights.gamma 1 2 >/dev/full; }
expect_failure 2 'cannot write' to_full_disk
