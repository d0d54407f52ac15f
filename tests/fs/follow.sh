#!/bin/bash
# mount -o follow shows each change of the image, and what processes hold on to goes on working.
golden=$(realpath "$(dirname "$0")/../trust/golden")
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

# night NAME: adds the tree, with a file that names this snapshot. kept/NAME is what it must show.
night() {
    echo "stamp of $1" >tree/etc/stamp
    rm -rf "kept/$1" && cp -a tree "kept/$1"
    gammafs add -q image.gamma tree --as "$1" --time "2024-01-01T00:00:$((++nights + 10))Z"
}

lists() {
    [ "$(find mnt -mindepth 1 -maxdepth 1 -printf '%P\n' | sort | xargs)" = "$1" ]
}

# expect_snapshots NAMES: waits for them, and compares the files and a search with the sources.
expect_snapshots() {
    eventually "the snapshots $1" lists "$1"
    diff -r kept mnt
    expect_output "a search in $1" "$(cd kept && grep -rn 'stamp of' -- * | sort)" \
        sort 'mnt/.search/stamp of/.lines'
}

prints() {
    [ "$("${@:2}" 2>&1)" = "$1" ]
}

has_open_images() {
    [ "$(find "/proc/$daemon/fd" -lname '*.gamma*' | wc -l)" -le "$1" ]
}

# Reads the open file `numbers` from the daemon, and not from the page cache.
expect_first_numbers() {
    dd iflag=nocache count=0 status=none <&"$numbers"
    seq 30000 | cmp - <(cat <&"$numbers")
}

nights=0
mkdir -p kept tree/etc/deep
seq 30000 >tree/numbers
echo password >tree/etc/deep/secret
echo plain >tree/etc/deep/other
night monday
serve_at image.gamma mnt -o follow
expect_snapshots monday
inodes=$(find mnt/monday -printf '%i %p\n')

# All of this is in the kernel's caches before the change. The new snapshot sorts before the old.
[ ! -e mnt/friday ] || fail "friday exists already"
expect_output "the latest" ../monday readlink mnt/.at/latest
expect_output "the stamps" $'monday\tmonday\tetc/stamp' cat mnt/.find/stamp
exec {view}<mnt/.search/1/.lines {search}<mnt/.search
read -r -u $view first_line
night friday
expect_snapshots 'friday monday'
expect_output "the inodes after an add" "$inodes" find mnt/monday -printf '%i %p\n'
expect_output "the stamps after an add" $'friday\tmonday\tetc/stamp' cat mnt/.find/stamp
expect_equal "a view that was open" "$(cd kept && grep -rn 1 monday | cksum)" \
    "$({ echo "$first_line" && cat <&$view; } | cksum)"
expect_output "a search from inside the old .search" 2 cat "/dev/fd/$search/stamp of/.count"
exec {view}<&- {search}<&-
expect_output "the command in a snapshot that has moved" stamp:0 gammafs search stamp mnt/monday/etc
expect_output "the command at the root" 2 gammafs search -c stamp mnt

# With another hard link, the image is replaced by a rename.
ln image.gamma earlier.gamma
night tuesday
expect_snapshots 'friday monday tuesday'
[ ! image.gamma -ef earlier.gamma ] || fail "the image was not replaced"
expect_output "the inodes after a rename" "$inodes" find mnt/monday -printf '%i %p\n'

# A shell and an open file in a snapshot that is dropped, and whose name then comes again.
exec {numbers}<mnt/monday/numbers {shell}<mnt/monday/etc
gammafs prune image.gamma --keep-last 2 >/dev/null
rm -r kept/monday
expect_snapshots 'friday tuesday'
expect_failure 1 'No such file' cat mnt/monday/etc/stamp
seq 2 30001 >tree/numbers
echo new >tree/etc/late
night monday
gammafs compact image.gamma
expect_snapshots 'friday monday tuesday'
expect_output "a file of the dropped snapshot" 'stamp of monday' cat "/dev/fd/$shell/stamp"
expect_output "its listing" $'deep\nstamp' ls "/dev/fd/$shell/"
expect_output "its search" deep/secret:0 cat "/dev/fd/$shell/.search/password/.hits"

# A removed file goes from every path and search, also from those that began in an older state.
exec {inside}<mnt/friday/etc/deep {secret}<mnt/friday/etc/deep/secret {pattern}<mnt/.search/password
expect_output "before the remove" $'other\nsecret' ls "/dev/fd/$inside/"
expect_output "before the remove" 3 cat "/dev/fd/$pattern/.count"
gammafs remove image.gamma --everywhere secret 2>/dev/null
rm kept/*/etc/deep/secret tree/etc/deep/secret
eventually "the remove" prints 0 cat mnt/.search/password/.count
for directory in mnt/friday/etc/deep "/dev/fd/$inside" "/dev/fd/$shell/deep"; do
    eventually "the listing of $directory" prints other ls "$directory/"
    expect_failure 1 'No such file' cat "$directory/secret"
    expect_output "a search in $directory" 0 cat "$directory/.search/password/.count"
    expect_output "another file in $directory" plain cat "$directory/other"
done
expect_failure 1 'Stale file handle' cat "/dev/fd/$pattern/.lines"
expect_snapshots 'friday monday tuesday'
expect_first_numbers

exec {numbers}<&- {shell}<&- {inside}<&- {secret}<&- {pattern}<&-
night saturday
expect_snapshots 'friday monday saturday tuesday'

# An image that is missing or half copied changes nothing. Another image may then take its place,
# with the same names, serials, sizes and times.
exec {numbers}<mnt/tuesday/numbers
mv image.gamma moved.gamma
head -c 100 moved.gamma >image.gamma
sleep 0.3
expect_snapshots 'friday monday saturday tuesday'
for digit in 1 2; do
    tr 0-9 $digit <tree/numbers >kept/monday/numbers
    touch -r tree/numbers kept/monday/numbers
    gammafs pack --force kept -o image.gamma
    eventually "image $digit" cmp -s {kept,mnt}/monday/numbers
    expect_snapshots 'friday monday saturday tuesday'
done
expect_first_numbers
exec {numbers}<&-

# Half of an image may open, without the parts at its end. The mount waits for the whole.
cp kept/monday/numbers before
seq 90000 >kept/monday/numbers
gammafs pack --force kept -o moved.gamma
half=$(($(stat -c %s moved.gamma) / 2))
head -c $half moved.gamma >half.gamma
gammafs ls half.gamma >/dev/null
mv half.gamma image.gamma
sleep 0.5
cmp before mnt/monday/numbers
tail -c +$((half + 1)) moved.gamma >>image.gamma
eventually "the rest of a copy" cmp -s {kept,mnt}/monday/numbers
stop_serving mnt

# The daemon closes each older state that nobody uses, which gives back its memory and its disk.
gammafs add -q small.gamma tree/etc --as 0
serve_at small.gamma mnt -o follow
for number in 1 2; do
    exec {stamp}<mnt/$((number - 1))/stamp {shell}<mnt/$((number - 1))/deep
    cat mnt/.search/stamp/.count mnt/*/deep/.search/plain/* >/dev/null
    gammafs add -q small.gamma tree/etc --as $number
    gammafs prune small.gamma --keep-last 1 >/dev/null
    eventually "snapshot $number alone" lists $number
    [ ! -e "/dev/fd/$shell/absent" ] || fail "a file from nowhere"
    expect_output "the dropped snapshot" plain cat "/dev/fd/$shell/other"
    exec {stamp}<&- {shell}<&-
done
gammafs add -q small.gamma tree/etc --as 3
eventually "one open image" has_open_images 1
# It cannot tell when a view is closed, and keeps two states for those.
for number in 4 5 6 7; do
    exec {view}<mnt/.search/stamp/.count
    gammafs add -q small.gamma tree/etc --as $number
    eventually "snapshot $number" test -d mnt/$number
    exec {view}<&-
done
eventually "three open images" has_open_images 3
stop_serving mnt

# A listing of the root that spans a change has each remaining name once. Hard links lose a name.
mkdir flat
(cd flat && seq -f 'file%04g' 1500 | xargs touch && echo linked >link1 && ln link1 link2)
gammafs pack flat -o flat.gamma
serve_at flat.gamma mnt -o follow
expect_output "the root's mtime" "$(stat -c %y flat)" stat -c %y mnt
expect_output "two links" '2 linked' echo "$(stat -c %h mnt/link2) $(<mnt/link2)"
mkfifo resume
probe pause mnt 10 <resume >listed &
exec {resume}>resume
eventually "the start of the listing" test -s listed
gammafs remove flat.gamma file0001 file0002 link1 2>/dev/null
eventually "the remove" test ! -e mnt/link1
exec {resume}>&-
wait $!
expect_equal "the listing" "$(seq -f 'file%04g' 1500)" "$(grep file listed)"
eventually "one link" prints 1 stat -c %h mnt/link2
expect_output "the remaining link" linked cat mnt/link2
stop_serving mnt

# Nights that share files as rsnapshot's do. Those that lose a link change, and let the old file go.
mkdir -p linked/{1,4}
echo shared | tee linked/1/{file,other} >linked/4/file
ln linked/4/{file,other}
cp -al linked/{1,2} && cp -al linked/{1,3}
gammafs pack linked -o linked.gamma
serve_at linked.gamma mnt -o follow
inodes=$(find mnt/4 -printf '%i %p\n')
expect_output "three links" $'3\n3' stat -c %h mnt/{2,3}/file
gammafs prune -q linked.gamma --keep-last 3 --no-compact
eventually "two links after a prune" prints $'2\n2' stat -c %h mnt/{2,3}/file
[ mnt/2/other -ef mnt/3/other ] || fail "the links have come apart"
gammafs remove linked.gamma 2/file 2>/dev/null
eventually "one link after a remove" prints $'1\n2' stat -c %h mnt/3/{file,other}
eventually "the end of the file that was replaced" has_open_images 1
expect_output "the inodes of a night that has lost no link" "$inodes" find mnt/4 -printf '%i %p\n'
stop_serving mnt

# The first add converts an image of format 2.
cp "$golden/format_2/history.gamma" old.gamma
serve_at old.gamma mnt -o follow
inodes=$(find mnt -mindepth 1 -printf '%i %p\n')
gammafs add -q old.gamma tree/etc --as 0
eventually "the add to format 2" test -d mnt/0
expect_output "the inodes after the conversion" "$inodes" \
    find mnt -mindepth 1 -path mnt/0 -prune -o -printf '%i %p\n'
stop_serving mnt

# Without the option a mount keeps what it opened, and says so.
serve_at image.gamma mnt
expect_output "the notes of a current mount" '' cat mnt/.search/stamp/.notes
gammafs add -q image.gamma tree --as sunday
expect_output "the notes of an outdated mount" \
    'the image has changed since it was mounted; mount it again, or with -o follow' \
    cat mnt/.search/stamp/.notes
diff -r kept mnt
expect_output "the command in an outdated mount" 4 gammafs search -c stamp mnt
stop_serving mnt

expect_failure 2 'needs an image to follow' gammafs mount tree mnt -o follow
cp image.gamma mnt/hidden.gamma
expect_failure 1 'the mount would hide it' gammafs mount mnt/hidden.gamma mnt -o follow
