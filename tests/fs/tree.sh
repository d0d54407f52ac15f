#!/bin/bash
# The mount shows the packed tree as it was, to the usual tools.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

mkdir -p tree/test/test tree/empty tree/many
seq 100000 >tree/large
seq 10 | tee tree/equal1 tree/test/test/test >tree/equal2
ln tree/equal1 tree/test/link
: >tree/nothing
for name in $'new\nline' $'\xff\xfe' -dash 'a:b%2F' "$(printf 'n%.0s' {1..255})"; do
    echo "$name" >"tree/$name"
done
(cd tree/many && seq -f 'file%g' 1500 | xargs touch)
ln -s ../large tree/test/symlink
ln -s "$(printf 't%.0s' {1..4095})" tree/dangling
mkfifo tree/fifo
probe socket tree/socket
cp "$(type -P echo)" tree/program
chmod 2750 tree/empty
touch -d '2001-02-03 04:05:06.123456789' tree/large
touch -d '1960-01-01 00:00:00.5' tree/nothing
setfattr -n user.colour -v blue tree/large
setfattr -n user.empty tree/large
setfattr -n user.binary -v 0x00ff00 tree/test

describe() (
    cd "$1"
    find . ! -type d -printf '%p %y %m %U %G %T@ %n %s %l\0' -o -printf '%p %m %U %G %T@\0' |
        sort -z | tr '\0' '\n'
    getfattr -d -e hex large test equal1
)

serve_at tree mnt
expect_output "type" fuse.gammafs findmnt -no FSTYPE mnt
diff -r --no-dereference -x fifo -x socket tree mnt
describe tree >described
describe mnt | diff described -
expect_output "links of a directory" 3 stat -c %h mnt/test

shared=$(find mnt -printf '%i\n' | sort | uniq -d)
expect_output "shared inodes" "$shared" stat -c %i mnt/test/link
parent=$(find mnt/test/test/.. -maxdepth 0 -printf %i)
expect_output "parent's inode" "$parent" stat -c %i mnt/test
probe seekdir mnt/many 97 | diff <(printf '.\n..\n' && seq -f 'file%g' 1500) -

probe mmap mnt/large | cmp - tree/large
dd if=mnt/large iflag=direct bs=1M status=none | cmp - tree/large
expect_output "a packed program" runs mnt/program runs
[ -x mnt/program ] || fail "a program is not executable"
[ ! -x mnt/large ] || fail "a plain file is executable"

actual=$(du -B512 mnt/large | cut -f1)
expect_equal "du" $((($(stat -c %s tree/large) + 511) / 512)) "$actual"
expect_output "stat -f" "255 4096 0" stat -f -c '%l %S %a' mnt
actual=$(df --output=itotal mnt | tail -1 | xargs)
expect_equal "df" "$(find tree -printf x | wc -c)" "$actual"
expect_silence sh -c 'ls -lR mnt >/dev/null'
cp -a mnt copied
# By default rsync leaves an mtime alone that is in the right second.
rsync --modify-window=-1 -aHX mnt/ synced
describe copied | diff described -
describe synced | diff described -

expect_failure 1 "Read-only file system" touch mnt/new
expect_failure 1 "Read-only file system" rm mnt/large
expect_failure 1 "No such file" stat mnt/absent
expect_failure 1 "File name too long" stat "mnt/$(printf 'n%.0s' {1..256})"
expect_failure 1 "No such attribute" getfattr -n user.absent mnt/large
inodes=$(find mnt -printf '%i %p\n')
stop_serving mnt

mount_at tree mnt
expect_output "inodes of a second mount" "$inodes" find mnt -printf '%i %p\n'

# Without any xattr in the image, tools that copy them still see no error.
mount_at tree/test/test bare
expect_silence sh -c 'ls -l bare >/dev/null && getfattr -d bare/test && rsync -aX bare/ bare-copy'

mount_at tree/empty void
expect_silence names_in void
expect_output "hits in an empty tree" 0 cat void/.search/x/.count

# A reader who goes through a directory in order finds the next files in the kernel's cache.
mkdir ordered
for number in {1..200}; do
    printf "%0$((number % 50 == 0 ? 300000 : number % 9 * 2048))d" "$number" >"ordered/$number"
done
mount_at ordered ordered-mnt
names_in ordered-mnt >/dev/null
cat ordered-mnt/101 >/dev/null
actual=$(fincore -nbo RES ordered-mnt/102 | xargs)
expect_equal "cached after one read" 0 "$actual"
cat ordered-mnt/{1..3} >/dev/null
(($(fincore -nbo RES ordered-mnt/4) > 0)) || fail "nothing was read ahead"
cat ordered-mnt/{1..200} | cmp - <(cat ordered/{1..200})
