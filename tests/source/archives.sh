#!/bin/bash
# Archives as sources, against tar -x and unzip.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/trees.sh"
umask 022

long=$(printf 'n%.0s' {1..255})
composed=$'caf\xc3\xa9' decomposed=$'cafe\xcc\x81'
mkdir -p "tree/$long/$long" tree/empty "tree/$decomposed.d"
seq 20000 >"tree/$long/$long/numbers"
for name in "$composed" "$decomposed" $'latin\xe9' -dash 'back\slash'; do
    echo "$name" >"tree/$name"
done
: >tree/nothing
echo inner >"tree/$decomposed.d/inner"
ln "tree/$long/$long/numbers" tree/hard
ln "tree/$decomposed" tree/hard-accent
ln -s "$long/$long" tree/long-link
ln -s "$decomposed" "tree/$decomposed.link"
ln -s /absent tree/absolute
mkfifo tree/fifo
truncate -s 3M tree/only-hole
printf middle | dd of=tree/sparse bs=1 seek=1000000 status=none
truncate -s 2000001 tree/sparse
chmod 4750 tree/hard
touch -d @1000000000.123456789 tree/nothing

for format in gnu pax; do
    LC_ALL=C.UTF-8 tar -C tree --format=$format --sparse -cf $format.tar .
    expect_as_tar $format.tar
done
for version in 0.0 0.1; do
    tar -C tree --format=pax --sparse --sparse-version=$version -cf sparse.tar sparse only-hole
    expect_as_tar sparse.tar
done

# The compression, the locale and a pipe change nothing. Holes would only take time here: the
# reader makes them up, and they never pass through a decompressor.
tar -C tree --format=pax --exclude=only-hole --exclude=sparse -cf pax.tar .
gammafs pack pax.tar -o pax.gamma 2>/dev/null
for compressor in cat gzip bgzip 'xz -0' 'xz -0 --format=lzma' bzip2 zstd lz4; do
    $compressor <pax.tar >compressed
    LC_ALL=C.UTF-8 gammafs pack compressed -o other.gamma --force 2>/dev/null
    cmp pax.gamma other.gamma || fail "$compressor gives another image"
    $compressor <pax.tar | gammafs pack - -o other.gamma --force 2>/dev/null
    cmp pax.gamma other.gamma || fail "$compressor through a pipe gives another image"
    head -c $(($(stat -c %s compressed) / 2)) compressed >cut-short
    expect_refusal 'cut-short: ' cut-short
done
gzip <pax.tar >bad.tar.gz
flip bad.tar.gz -6
expect_refusal 'bad.tar.gz: corrupt gzip data' bad.tar.gz
lz4 <pax.tar >bad.tar.lz4
flip bad.tar.lz4 -2
expect_refusal 'bad.tar.lz4: ' bad.tar.lz4
cp gnu.tar bad.tar
flip bad.tar 600
expect_refusal 'bad.tar: truncated or corrupt archive' bad.tar

# A cut is an error wherever it falls, also between two members.
tar -C tree --format=pax -b1 -cf small.tar "$composed" nothing long-link
for ((length = 0; length < $(stat -c %s small.tar) - 512; length += 256)); do
    head -c "$length" small.tar >cut.tar
    expect_refusal 'cut.tar: ' cut.tar
done
cat small.tar small.tar >twice.tar
expect_as_tar twice.tar
grep -q "after the archive's end marker" pack.log || fail 'no notice of a second archive'

# Later members replace earlier ones, and earlier hard links keep the old file.
mkdir -p first/was-directory first/real second/was-file second/through
echo old >first/file && ln first/file first/link && echo file >first/was-file
ln -s real first/through
echo new >second/file && echo file >second/was-directory && echo inner >second/through/inner
tar -C first -cf repeated.tar file link was-file was-directory real through file
tar -C second -rf repeated.tar file was-file was-directory through/inner
expect_as_tar repeated.tar
expect_equal 'the old hard link' old "$(cat actual/link)"
tar -C second -cf implied.tar through/inner
expect_as_tar implied.tar '%y %m'
tar -C second -rf implied.tar --transform s/file/through/ file
expect_refusal 'through: it would replace a directory' implied.tar

if setfattr -n user.colour -v 0x00ff01 first/was-file 2>/dev/null; then
    tar -C first --xattrs -cf xattrs.tar was-file
    unpack xattrs.tar
    expect_equal xattr user.colour=0x00ff01 "$(getfattr -e hex -n user.colour actual/was-file | grep '^user')"
fi

# No name leads out of the image.
mkdir outside
tar -C second -P --transform "s|^|$scratch/outside/|" -cf absolute.tar file
unpack absolute.tar
expect_equal 'an absolute name' new "$(cat "actual/$scratch/outside/file")"
tar -C second -P --transform 's|^|a/../../outside/|' -cf climbing.tar file
expect_refusal "may not hold '..'" climbing.tar
tar -C first -P --transform 's|^|../|RS' -cf climbing.tar file link
expect_refusal "may not hold '..'" climbing.tar
for target in "$scratch/outside" ../outside through; do
    ln -sfn "$target" first/through
    tar -C first -cf escape.tar through
    tar -C second -rf escape.tar through/inner
    expect_refusal 'through/inner: its path leads through' escape.tar
done
rmdir outside
tar -C second --transform "s|^|$long|" -cf long.tar file
expect_refusal 'longer than 255 bytes' long.tar

rm -rf expected && mkdir expected
tar -xf gnu.tar -C expected --exclude='caf*.d' --exclude=sparse --exclude='*-link'
unpack gnu.tar --exclude 'caf*.d' --exclude sparse --exclude '*-link'
expect_same_tree expected actual '%y %l'
expect_refusal 'link: a hard link to file, which is excluded' repeated.tar --exclude file

# expect_as_unzip ARCHIVE
expect_as_unzip() {
    rm -rf expected
    LC_ALL=C.UTF-8 unzip -q "$1" -d expected
    for locale in C C.UTF-8; do
        LC_ALL=$locale unpack "$1"
        expect_same_tree expected actual '%y %m %l'
    done
}

rm tree/fifo tree/latin* tree/only-hole tree/back*
chmod 750 tree/hard
(cd tree && zip -qry ../bytes.zip . && LC_ALL=C.UTF-8 zip -qry ../utf8.zip .)
expect_as_unzip bytes.zip
expect_as_unzip utf8.zip
expect_output 'a time in a zip' "$(stat -c %Y tree/hard)" stat -c %Y actual/hard
# git marks names as UTF-8, which is when libarchive would rewrite them.
git init -q tree && git -C tree add -A
git -C tree -c tar.umask=022 archive -o ../marked.zip "$(git -C tree write-tree)"
rm -rf tree/.git tree/empty tree/hard*
unpack marked.zip --exclude 'hard*'
expect_same_tree tree actual '%y %l'

head -c -30 bytes.zip >cut.zip
expect_refusal 'cut.zip: truncated or corrupt zip' cut.zip
(cd first && zip -q0X ../bad.zip file && zip -qP secret ../locked.zip file)
flip bad.zip 35
expect_refusal 'bad.zip: cannot read file' bad.zip
expect_refusal 'locked.zip: cannot read file' locked.zip
expect_refusal 'standard input: not a tar archive' - < <(cat bad.zip)
cp first/file file.zip
expect_refusal 'file.zip: not a tar or zip archive' file.zip
tar -cf empty.tar -T /dev/null
unpack empty.tar
rmdir actual
