#!/bin/bash
# --unpack against tar and unzip: names, depth, container images, damage and the limit on expansion.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$(dirname "$0")/trees.sh"
umask 022
# Without TZ, each mktime() copies the name of the zone, under a lock that ThreadSanitizer cannot see.
export TZ=UTC

for version in 1.0 1.1 1.2 1.3 1.4 1.5 1.6; do
    mkdir -p "work/p-$version/src"
    (
        cd "work/p-$version"
        seq 2000 >src/numbers && echo "release $version" >NEWS && ln -s NEWS link
        gzip -k NEWS && echo broken >fixture.gz && tar -czf data.tar.gz NEWS
    )
done
ln work/p-1.0/src/numbers work/p-1.0/hard
mkdir -p releases/old expected/{old,flat,wheel.whl,nameless}
tar -C work -czf releases/p-1.0.tar.gz p-1.0
tar -C work -cJf releases/p-1.1.tar.xz p-1.1
tar -C work -cjf releases/p-1.2.tbz2 p-1.2
tar -C work --zstd -cf releases/p-1.3.tar.zst p-1.3
tar -C work -cf releases/old/p-1.4.tar p-1.4
(cd work && zip -qry ../releases/p-1.5.zip p-1.5 && zip -qry ../releases/wheel.whl p-1.6)
tar -C work/p-1.6 -czf releases/flat.tgz .
tar -C work -czf releases/nameless p-1.6
echo notes | gzip >releases/notes.gz
echo 'PK001,a table' >releases/table.csv
head -c 1024 /dev/zero >releases/zeros
ln -s p-1.3.tar.zst releases/latest
for archive in releases/p-1.[0-3].t*; do tar -xf "$archive" -C expected; done
tar -xf releases/old/p-1.4.tar -C expected/old
tar -xf releases/flat.tgz -C expected/flat
tar -xf releases/nameless -C expected/nameless
unzip -q releases/p-1.5.zip -d expected && unzip -q releases/wheel.whl -d expected/wheel.whl
zcat releases/notes.gz >expected/notes && cp releases/{table.csv,zeros} expected
ln -s p-1.3 expected/latest

# A directory reads its archives in place, and the other sources from the spool.
tar -C releases -cf all.tar .
(cd releases && zip -qry ../all.zip .)
for source in releases all.tar all.zip; do
    expect_whole $source --unpack
    expect_same_tree expected actual '%y %m %l'
done
unpack - --unpack <all.tar
expect_same_tree expected actual '%y %m %l'
git init -q repository && cp -a releases/. repository && git -C repository add .
git -C repository -c user.name=test -c user.email=test@localhost commit -qm releases
git -C repository tag v1
unpack --git repository v1 --unpack
diff -r --no-dereference expected actual/v1

gammafs pack releases --unpack -j 1 -o one.gamma && gammafs pack releases --unpack -j 7 -o seven.gamma
cmp one.gamma seven.gamma
expect_failure 1 'differs from releases' gammafs verify one.gamma --against releases
cp -a releases changed && echo more >>work/p-1.1/NEWS && tar -C work -cJf changed/p-1.1.tar.xz p-1.1
expect_failure 1 'p-1.1/NEWS: the size' gammafs verify one.gamma --against changed --unpack

# The image holds the archives as files already, so the second add reads them from the image.
gammafs add added.gamma releases && gammafs add added.gamma all.tar --unpack
gammafs extract added.gamma added && expect_same_tree expected added/all '%y %m %l'

unpack releases --unpack --exclude src --exclude 'p-1.[01].*'
[[ -f actual/p-1.2/NEWS && ! -e actual/p-1.1 && ! -e actual/p-1.2/src ]] ||
    fail '--exclude applies to archives and to their members'

mkdir private && cp releases/p-1.0.tar.gz private && chmod 600 private/*
unpack private --unpack
expect_output 'a private archive' $'700\n600' stat -c %a actual/p-1.0 packed.gamma

mkdir nested && cp all.tar nested
unpack nested --unpack
cmp releases/p-1.0.tar.gz actual/all/p-1.0.tar.gz
grep -q 'one level deep' pack.log || fail "no hint: $(<pack.log)"

# ---- Container images, in the layout of the OCI and in Docker's older one ----

digest=$(sha256sum <releases/flat.tgz | cut -c-64)
mkdir -p images "oci/blobs/sha256" "legacy/$digest" legacy/abc
cp releases/flat.tgz "oci/blobs/sha256/$digest" && echo '{}' >oci/blobs/sha256/abc
zcat releases/flat.tgz >"legacy/$digest/layer.tar" && ln -s "../$digest/layer.tar" legacy/abc/layer.tar
echo '[]' | tee oci/manifest.json >legacy/manifest.json
tar -C oci -cf images/oci.tar . && tar -C legacy -czf images/legacy.tar.gz .
expect_whole images --unpack
for layer in "oci/blobs/sha256/$digest" "legacy/$digest/layer" legacy/abc/layer.tar/; do
    expect_same_tree expected/flat "actual/$layer"
done
cmp oci/blobs/sha256/abc actual/oci/blobs/sha256/abc
expect_whole images/oci.tar --unpack
expect_same_tree expected/flat "actual/blobs/sha256/$digest"

# A layer may end with the last byte of its last file. It keeps its one folder under --strip-top.
mkdir -p root/etc unmarked/image/{blobs/sha256,ab,cd} && seq 300 >root/etc/hosts
tar -C root --format=ustar -cf layer.tar etc
length=$((1024 + $(stat -c %s root/etc/hosts)))
head -c $length layer.tar | gzip >unmarked/image/blobs/sha256/ef
head -c 2560 layer.tar >unmarked/image/ab/layer.tar
: >unmarked/image/cd/layer.tar
echo '{}' >unmarked/image/oci-layout
mkdir saved && tar -C unmarked/image -cf saved/image.tar . && tar -C unmarked -cf wrapped.tar image
for source in unmarked saved wrapped.tar; do
    expect_whole $source --unpack
    expect_output "notices of $source" 2 grep -c "lacks tar's end marker" pack.log
    for layer in blobs/sha256/ef ab/layer; do diff -r root actual/image/$layer; done
    cmp /dev/null actual/image/cd/layer.tar
done
unpack saved --unpack --strip-top
diff -r root actual/image/ab/layer
head -c $((length - 1)) layer.tar >unmarked/image/ab/layer.tar
expect_refusal 'etc/hosts: the archive is truncated' unmarked --unpack
rm -r unmarked/image/{ab,oci-layout}
expect_refusal 'ef: cannot read etc/hosts' unmarked --unpack

# ---- Refusals ----

# expect_damage MESSAGE_PART: the folder `bad` is refused, alone and in a tar, and can be skipped.
expect_damage() {
    cp releases/p-1.0.tar.gz bad && tar -C bad -cf bad.tar .
    local source
    for source in bad bad.tar; do
        expect_refusal "$1" $source --unpack
        expect_omission lacks "$1" $source --unpack --skip-unreadable
        expect_output "what stays of $source" p-1.0 ls -A actual
    done
    rm -r bad && mkdir bad
}
mkdir bad
head -c -30 releases/p-1.1.tar.xz >bad/cut.tar.xz
expect_damage 'cut.tar.xz: truncated'
cp releases/flat.tgz bad/sum.tgz && flip bad/sum.tgz -6
expect_damage 'sum.tgz: corrupt'
zip -q0j bad/member.zip work/p-1.2/src/numbers && flip bad/member.zip 1000
expect_damage 'member.zip: cannot read numbers: its CRC'
echo '<html>Not found</html>' >bad/page.tar.gz
expect_damage 'page.tar.gz: not a tar or zip archive'

cp releases/p-1.5.zip bad/p.zip && cp releases/flat.tgz bad/p.tgz && tar -C bad -cf bad.tar .
expect_refusal 'the same name' bad --unpack --skip-unreadable
expect_refusal 'the same name' bad.tar --unpack --skip-unreadable

mkdir bomb joined
truncate -s 9G hole && tar -Sczf bomb/small.tgz hole
expect_refusal 'small.tgz: it expands to more than 8 GiB' bomb --unpack --skip-unreadable

cat releases/p-1.0.tar.gz releases/nameless >joined/both.tgz
expect_omission lacks "both.tgz: data after the archive's end marker" joined --unpack
expect_whole joined --unpack --ignore-zeros
expect_output 'joined archives' $'p-1.0\np-1.6' ls actual/both
