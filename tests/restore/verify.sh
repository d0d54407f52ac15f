#!/bin/bash
# gammafs verify --against sees every kind of difference, and names the file.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"

mkdir -p tree/folder
seq 100000 | tee tree/folder/one >tree/folder/two
printf '>record\nACGTacgt\nAC\n' >tree/genome
echo linked >tree/first
ln tree/first tree/second
ln -s first tree/symlink
setfattr -n user.colour -v red tree/genome
find tree -exec touch -h -d @1000000000 {} +
gammafs pack tree -o tree.gamma 2>/dev/null
expect_equal 'a whole image' 'tree.gamma: OK, 5 files' "$(gammafs verify tree.gamma)"
expect_equal 'an equal source' 'tree.gamma: OK, 5 files, equal to tree' "$(gammafs verify tree.gamma --against tree)"
tar -C tree --format=pax --xattrs -c . | gammafs verify tree.gamma --against - >/dev/null

# expect_difference MESSAGE COMMAND: the command changes a copy, in one place and not in its times.
expect_difference() {
    rm -rf copy && cp -a tree copy
    (cd copy && eval "$2")
    find copy -newermt @1000000001 -exec touch -h -d @1000000000 {} +
    expect_failure 1 "$1" gammafs verify tree.gamma --against copy
    grep -q 'differs from copy in 1 place' .stderr || fail "$2: $(cat .stderr)"
}

expect_difference 'folder/two: the content differs, first at offset 500000' \
    'printf x | dd of=folder/two bs=1 seek=500000 conv=notrunc status=none'
expect_difference 'genome: the content differs, first at offset 12' \
    'printf A | dd of=genome bs=1 seek=12 conv=notrunc status=none'
expect_difference 'folder/one: the size is 588895 in the image and 0 in the source' ': >folder/one'
expect_difference '588900 in the source, which has only grown' 'echo more >>folder/one'
expect_difference $'588900 in the source\n' 'echo 0 1<>folder/one && echo more >>folder/one'
expect_difference 'folder: only in the image' 'rm -r folder'
expect_difference 'symlink: only in the image' 'rm symlink'
expect_difference 'folder: only in the source: added' ': >folder/added'
expect_difference '.: only in the source: zzz' 'mkdir zzz'
expect_difference 'symlink: the type of file differs' 'rm symlink && mkdir symlink'
expect_difference "symlink: the symlink's target differs" 'ln -sf second symlink'
expect_difference '.: the mode is' 'chmod +t .'
expect_difference 'genome: the mtime is 1000000000.000000000 in the image and 1000000000.000000001' \
    'touch -d @1000000000.000000001 genome'
expect_difference 'genome: the extended attributes differ' 'setfattr -n user.colour -v tan genome'
expect_difference 'folder: the extended attributes differ' 'setfattr -n user.new folder'
expect_difference 'second: a hard link only in the image' 'cp -a --remove-destination first second'
expect_difference 'folder/two: a hard link only in the source' 'ln -f folder/one folder/two'
[ "$(id -u)" != 0 ] || expect_difference 'genome: the owner is' 'chown 1234 genome'

gammafs pack tree --exclude folder -o part.gamma 2>/dev/null
gammafs verify part.gamma --against tree --exclude folder >said 2>&1
expect_output 'the last word on an excluded folder' \
    "gammafs: tree: not compared, and left out of the image: whatever matches --exclude 'folder'" tail -n1 said
gammafs add part.gamma tree --as added 2>/dev/null
gammafs verify part.gamma --against tree --as added >/dev/null
expect_failure 1 'added/folder/two: a hard link' gammafs verify part.gamma --against <(
    ln -f tree/folder/{one,two} && tar -C tree -c .
) --as added
tar --format=pax --xattrs -cf release.tar tree
gammafs add part.gamma release.tar --as release 2>/dev/null
gammafs verify part.gamma --against release.tar --as release >/dev/null

# Deleting a source that holds the image would leave nothing.
cp -a tree home
gammafs pack home -o home/self.gamma 2>/dev/null
touch -r tree home
expect_failure 1 'home/self.gamma lies inside home' gammafs verify home/self.gamma --against home
mv home/self.gamma . && touch -r tree home
gammafs verify self.gamma --against home >/dev/null

expect_failure 1 'absent: No such file' gammafs verify tree.gamma --against absent
expect_failure 1 'not a gammafs image' gammafs verify tree/genome
expect_failure 2 '--against' gammafs verify tree.gamma tree
