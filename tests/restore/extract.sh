#!/bin/bash
# gammafs extract against the source tree.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/../source/trees.sh"
umask 022

is_root() {
    [ "$(id -u)" = 0 ]
}

xattrs() {
    (cd "$1" && find . -print0 | sort -z | xargs -0 getfattr -h -d -m - -e hex)
}

mkdir -p tree/{a/inner,b,empty,read-only,many}
seq 30000 >tree/a/inner/numbers
echo read-only >tree/read-only/file
echo odd >tree/$'new\nline \xff'
: >tree/a/nothing
for number in {1..150}; do echo "$number" >"tree/many/$number"; done
ln tree/a/inner/numbers tree/b/hard
ln tree/a/inner/numbers tree/b/harder
ln -s ../a tree/b/symlink
ln -P tree/b/symlink tree/b/linked-symlink
mkfifo -m 640 tree/fifo
printf middle | dd of=tree/sparse bs=1 seek=9000000 status=none
truncate -s 20M tree/sparse
setfattr -n user.file -v 0x00ff tree/read-only/file
setfattr -n user.directory tree/read-only
if is_root; then
    mknod -m 604 tree/device c 1 3
    setfattr -h -n trusted.link -v value tree/b/symlink
    chown -h 1234:5678 tree/b/{hard,symlink} tree/empty
fi
chmod 6755 tree/b/hard
chmod 444 tree/read-only/file
chmod 555 tree/read-only
chmod 1751 tree
touch -h -d '1969-07-20 20:17:40.123456789' tree/b/symlink tree/a tree

unpack tree
expect_same_tree tree actual
expect_output 'the root' "$(stat -c '%a %y' tree)" stat -c '%a %y' actual
expect_output xattrs "$(xattrs tree)" xattrs actual
[ "$(du -k actual/sparse | cut -f1)" -le 64 ] || fail 'holes take space'
! is_root || expect_equal 'a device' 1,3 "$(stat -c %t,%T actual/device)"

# By path: the way there, and hard links whose first name stays behind.
gammafs extract packed.gamma part b/harder a/nothing b b/ read-only/file -j1
expect_equal 'a part' 'a a/nothing b b/hard b/harder b/linked-symlink b/symlink read-only read-only/file' \
    "$(describe part '' | xargs)"
expect_equal 'a leading directory' "$(stat -c '%a %y' tree/a)" "$(stat -c '%a %y' part/a)"
expect_equal 'links in a part' 2 "$(stat -c %h part/b/hard)"
cmp tree/b/hard part/b/harder
expect_failure 1 absent gammafs extract packed.gamma nowhere a absent
[ ! -e nowhere ] || fail 'a wrong path still made the target'
expect_failure 1 'packed.gamma: cannot open the directory' gammafs extract packed.gamma packed.gamma
expect_failure 2 'a directory' gammafs extract packed.gamma

# What the target holds stays, and its symlinks and hard links lead nowhere.
mkdir -m 750 outside target target/many target/fifo
echo precious >outside/file
ln -s ../outside target/a
ln -s ../outside/file target/sparse
ln -s ../../outside/new target/many/1
ln outside/file target/many/2
before=$(describe outside '%m %T@ %s' && stat -c '%a %y' outside)
expect_failure 1 '5 entries were not saved' gammafs extract packed.gamma target
grep -q 'many/2: not saved: it exists' .stderr || fail 'an existing file is not listed'
expect_equal 'what existed' 'precious 750' "$(cat target/many/2) $(stat -c %a target/many)"
cmp tree/b/hard target/b/hard
for _ in first again; do
    gammafs extract --overwrite packed.gamma target
    expect_same_tree tree target
done
expect_equal outside "$before" "$(describe outside '%m %T@ %s' && stat -c '%a %y' outside)"
expect_equal 'the mode of a target that existed' 750 "$(stat -c %a target)"
rm target/fifo && mkdir -p target/fifo/full
expect_failure 1 'fifo: not saved: cannot replace it' gammafs extract --overwrite packed.gamma target fifo
expect_output 'temporary files' '' find target -name '.gammafs*'

# A write that fails leaves no partial file, and no old file is lost to it.
limited() {
    (trap '' XFSZ && ulimit -f 16 && gammafs extract packed.gamma "$@")
}
expect_failure 1 'a/inner/numbers: not saved' limited short
[[ ! -e short/a/inner/numbers && -s short/many/150 ]] || fail 'a failed write spoiled the rest'
expect_failure 1 'not saved' limited target a --overwrite
cmp tree/a/inner/numbers target/a/inner/numbers

# A path past PATH_MAX, deeper than there are descriptors.
long=$(printf 'directory-with-a-long-name/%.0s' {1..100})
mkdir -p "deep/$long"
(cd "deep/$long" && mkdir -p "$long" && echo bottom >"$long/file" && ln "$long/file" link)
gammafs pack deep -o deep.gamma 2>/dev/null
(ulimit -n 64 && gammafs extract deep.gamma deep-copy)
listing=$(describe deep '%y %m %n %T@')
expect_output 'a deep tree' "$listing" describe deep-copy '%y %m %n %T@'
expect_equal 'a deep file' bottom "$(cd "deep-copy/$long" && cat "$long/file")"

# Another user gets all that such a user can make, and no set-ID program.
if is_root; then
    mkdir -m 777 public
    mkdir -p tree/closed/inner
    chmod 0 tree/closed
    gammafs pack tree -o public/tree.gamma 2>/dev/null
    cp "$GAMMAFS" public/gammafs
    chmod a+rX . public/*
    as_nobody() {
        (cd public && setpriv --reuid=65534 --regid=65534 --clear-groups ./gammafs extract tree.gamma "$@")
    }
    expect_failure 1 'device: not saved: cannot create it' as_nobody out
    grep -q 'owners that this user or file system cannot set' .stderr || fail 'no notice of the owners'
    as_nobody out --overwrite read-only closed 2>/dev/null
    rm tree/device
    chmod ug-s tree/b/hard
    expect_same_tree tree public/out '%y %m %T@ %l'
    expect_output 'xattrs of another user' "$(xattrs tree/read-only)" xattrs public/out/read-only

    # The root of an image that `add` began has no owner that could be lost.
    mkdir own
    chown 65534:65534 own
    rm public/tree.gamma
    gammafs add -q public/tree.gamma own
    chmod a+r public/tree.gamma
    as_nobody restored 2>.stderr
    [ ! -s .stderr ] || fail "a notice for a user's own folder: $(<.stderr)"
fi
