#!/bin/bash
# What the commands and the mount make of an image that has lost attributes or a search table.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/fs/mounts.sh
. "$here/../fs/mounts.sh"
# shellcheck source=tests/source/trees.sh
. "$here/../source/trees.sh"
[ "$(id -u)" = 0 ] || exit 77
chmod 755 "$scratch"

# lose SECTION: makes lost.gamma, with the first byte of the section flipped.
lose() {
    cp tree.gamma lost.gamma
    flip lost.gamma "$(awk -F '[": ,]+' -v name="$1" \
        '/^    "/ { if ($2 == name) print offset; offset += $3 }' sections)"
}

# saves_without SECTION MESSAGE FORMAT EXPECTED: stat prints EXPECTED for the saved program.
saves_without() {
    lose "$1"
    rm -rf saved
    expect_failure 1 "folder/program: saved $2: lost.gamma: damaged image: chunk 0 of $1" \
        gammafs extract lost.gamma saved
    cmp tree/folder/program saved/folder/program
    cmp tree/open saved/open
    expect_output "what is saved without $1" "$4" stat -c "$3" saved/folder/program
    expect_output "cat without $1" 'a secret' gammafs cat lost.gamma folder/program
}

mkdir -p tree/folder
echo 'no secret' >tree/open
echo 'a secret' >tree/folder/program
ln tree/folder/program tree/hard
ln -s open tree/link
chown 7:8 tree/folder/program
# The ACL lets everybody read but the user 1000.
setfattr -n system.posix_acl_access \
    -v 0x0200000001000700ffffffff02000000e803000004000500ffffffff10000500ffffffff20000500ffffffff \
    tree/folder/program
chmod u+s tree/folder/program
touch -d @1000000000.5 tree/folder/program
gammafs pack tree -o tree.gamma --parity 0
gammafs info --json tree.gamma >sections

saves_without catalog.nanoseconds 'without its fraction of a second' '%.1Y %a %u' '1000000000.0 4755 7'
expect_failure 1 'open: affected only in its fraction of a second' gammafs verify lost.gamma
expect_output 'versions without nanoseconds' "$(gammafs versions tree.gamma program)" \
    gammafs versions lost.gamma program
expect_output 'a log without nanoseconds' "$(gammafs search --log secret tree.gamma)" \
    gammafs search --log secret lost.gamma
saves_without catalog.seconds 'without its time' '%a %u %h' '4755 7 2'
[ saved/folder/program -nt tree/folder/program ] || fail 'a lost time is set'
saves_without catalog.link_distances 'without its hard links' '%a %h' '4755 1'
saves_without catalog.groups 'as private, without its owner' '%a %u:%g' '700 0:0'
expect_failure 1 'chunk 0 of catalog.groups' gammafs ls -l lost.gamma folder
expect_output 'ls -l' '-rwsr-xr-x   2     ?     ?           9 2001-09-09 01:46:40 program' cat .stdout
expect_output 'ls -p' $'folder/\nhard\nlink\nopen' gammafs ls -p lost.gamma
saves_without catalog.xattrs 'as private, without its extended attributes' '%a %u' '700 7'
lose catalog.below
rm -rf saved
expect_failure 1 'folder/program: saved as private, without its owner, extended attributes, time' \
    gammafs extract lost.gamma saved
expect_output 'what is saved without its row' '700 0' stat -c '%a %u' saved/folder/program
cmp tree/folder/program saved/folder/program

for section in catalog.users catalog.xattr_ends catalog.xattrs; do
    lose $section
    serve_at lost.gamma mnt -o allow_other 2>/dev/null
    expect_output "the names without $section" $'folder\nhard\nlink\nopen' names_in mnt
    expect_output "the mount without $section" 'no secret' cat mnt/open
    expect_failure 1 cat: as_user 1000 cat mnt/folder/program
    expect_failure 1 'Permission denied' as_user 1000 cat mnt/.search/secret/.hits
    stop_serving mnt
done

lose catalog.nanoseconds
serve_at lost.gamma mnt -o allow_other 2>log
expect_output 'another user without nanoseconds' 'a secret' as_user 1001 cat mnt/folder/program
expect_output 'matching files without nanoseconds' 'a secret' cat mnt/.search/secret/.matches/folder/program
stop_serving mnt
grep -q catalog.nanoseconds log || fail "the mount logs: $(<log)"

# The summary says whether any file is private.
lose catalog.summary
expect_failure 1 'some figures may be missing' gammafs info lost.gamma
serve_at lost.gamma mnt -o allow_other 2>/dev/null
expect_output 'another user without the summary' 'no secret' as_user 1000 cat mnt/open
expect_failure 1 'Permission denied' as_user 1000 cat mnt/.search/secret/.hits
stop_serving mnt

lose search.grams.shape
expect_failure 0 'reads the files instead of the index' gammafs search secret lost.gamma
expect_output 'hits without the index' $'folder/program:2\nhard:2\nopen:3' cat .stdout
expect_failure 1 'no file is affected' gammafs verify lost.gamma
gammafs extract lost.gamma whole
expect_same_tree tree whole
