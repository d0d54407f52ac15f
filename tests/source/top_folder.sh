#!/bin/bash
# Snapshots from archives line up: every suffix comes off, and with --strip-top any top folder.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$(dirname "$0")/trees.sh"
umask 022

mkdir -p release/src && echo code >release/src/main.c && ln -s src/main.c release/link

# archive FILE TOP [COMPRESSOR]: a tar of the release, in a folder named TOP.
archive() {
    tar -c --transform "flags=r;s/^release/$2/" release | ${3:-gzip} >"$1"
}

advises() { grep -q -e "$1.*--strip-top takes" pack.log || fail "no advice on '$1': $(<pack.log)"; }
is_quiet() { ! grep -e --strip-top pack.log || fail "$1"; }

# ---- Suffixes ----

mkdir suffixes
number=10
for format in tar:cat TAR.GZ:gzip Tgz:gzip tbz:bzip2 tb2:bzip2 tar.bz2:bzip2 tar.lzma:lzma tlz:lzma \
    tar.lz4:lz4 tar.zstd:zstd tgz.tar:cat; do
    archive "suffixes/p-$((++number)).${format%:*}" "p-$number" "${format#*:}"
done
mv release p-22 && bsdtar --lzip -cf suffixes/p-22.tar.lz p-22
mv p-22 p-23 && bsdtar -Zcf suffixes/p-23.tar.Z p-23
mv p-23 p-24 && zip -qry suffixes/p-24.ZIP p-24 && mv p-24 release
archive suffixes/p_25.orig.tar.xz p_25.orig xz
for source in 'suffixes --unpack' 'suffixes/*'; do
    # shellcheck disable=SC2086 # the words and the glob are meant
    unpack $source
    is_quiet 'advice although the snapshots line up'
    expect_output "the snapshots of $source" "$(printf 'p-%s\n' {11..24} && echo p_25.orig)" \
        env LC_ALL=C ls actual
    for snapshot in actual/*; do diff -r --no-dereference release "$snapshot"; done
done

# A tar in one of the rarer compressions is known without its suffix too.
mkdir nameless && cp suffixes/*.lz4 nameless/download
unpack nameless --unpack
diff -r release actual/download/p-19

# ---- Top folders ----

mkdir named
archive named/v1.tar.gz p-1
archive named/p_2.orig.tar.gz p-2
archive named/p-3.tar.gz p-3
tar -C release -czf named/flat.tgz .
mkdir -p mac/__MACOSX/p-4 && cp -a release mac/p-4 && echo fork | tee mac/._p-4 >mac/__MACOSX/p-4/._link
(cd mac && zip -qry ../named/p-4.zip .)
tar -C named -cf all.tar .
for source in 'named --unpack' 'all.tar --unpack' 'named/*'; do
    # shellcheck disable=SC2086
    unpack $source
    advises 'p-4.zip: .* folder p-4 '
    # shellcheck disable=SC2086
    unpack $source --strip-top
    is_quiet 'advice although --strip-top was given'
    for snapshot in v1 p_2.orig p-3 p-4 flat; do diff -r --no-dereference release actual/$snapshot; done
done
expect_omission except '__MACOSX, a Mac' named/p-4.zip --strip-top
expect_same_tree release actual '%y %m %l'
echo letter >mac/__MACOSX/letter && (cd mac && zip -qry ../letter.zip .)
expect_omission lacks '__MACOSX, a Mac' letter.zip --strip-top

# Only one folder comes off, also where the next has the archive's name.
archive twice.tgz 'outer\/twice'
expect_whole twice.tgz --strip-top
diff -r release actual/twice
gammafs add twice.gamma twice.tgz --strip-top
expect_output 'the second folder' code gammafs cat twice.gamma twice/twice/src/main.c

# Equal top folders line up as they are, and a single archive has nothing to line up with.
archive a-1.tgz package && archive a-2.tgz package
unpack a-1.tgz a-2.tgz
is_quiet 'advice on equal top folders'
gammafs add added.gamma named/v1.tar.gz 2>pack.log
is_quiet 'advice on the first snapshot'
gammafs add added.gamma a-1.tgz 2>pack.log
advises 'a-1.tgz: .* folder package '
gammafs add added.gamma - --as piped --strip-top <a-2.tgz
expect_output 'a stream' code gammafs cat added.gamma piped/src/main.c
gammafs verify added.gamma --against a-2.tgz --as piped --strip-top

for source in named/flat.tgz named; do
    unpack $source --strip-top
    grep -q -e '--strip-top has no effect' pack.log || fail "$source: $(<pack.log)"
    expect_verdict equal '--strip-top has no effect' $source --strip-top
done
