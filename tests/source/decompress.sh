#!/bin/bash
# --decompress, on a directory and on an archive of it.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/trees.sh"

declare -A compressors=([gz]=gzip [bgz]=bgzip [xz]='xz -0' [zst]='zstd -q' [bz2]=bzip2)
seq 40000 >numbers
mkdir source expected source/folder.gz expected/folder.gz
for suffix in "${!compressors[@]}"; do
    compress=${compressors[$suffix]}
    $compress <numbers >"whole.$suffix"
    $compress </dev/null >"source/empty-$suffix.$suffix"
    cat "whole.$suffix" "source/empty-$suffix.$suffix" "whole.$suffix" >"source/members-$suffix.$suffix"
    : >"expected/empty-$suffix"
    cat numbers numbers >"expected/members-$suffix"
done
head -c 1000 /dev/zero | cat whole.gz - >source/padded.gz
zstd -q --long=31 <numbers >source/window.zst
cp whole.xz source/misnamed.gz
gzip <whole.gz >source/once.gz.gz
ln source/padded.gz source/linked.gz
for name in padded window misnamed; do cp numbers expected/$name; done
cp whole.gz expected/once.gz
ln expected/padded expected/linked
for side in source expected; do
    echo plain | tee $side/.gz $side/..gz >$side/plain.txt
    ln -s absent.gz $side/symlink.gz
done

tar -C source -cf source.tar .
for source in source source.tar; do
    unpack $source --decompress
    expect_same_tree expected actual '%y %l'
    gammafs verify packed.gamma --against $source --decompress >/dev/null
done
unpack source.tar
expect_same_tree source actual '%y %l'

# A repeated member replaces itself, and collides with nothing.
gzip <<<new >whole-again
tar -rf source.tar --transform s/whole-again/window.zst/ whole-again
unpack source.tar --decompress
expect_equal 'a repeated member' new "$(cat actual/window)"

# expect_bad MESSAGE_PART: of the folder `bad` and of its archive.
expect_bad() {
    tar -C bad --sort=name -cf bad.tar .
    expect_refusal "$1" bad --decompress
    expect_refusal "$1" bad.tar --decompress
    rm bad/*
}

mkdir bad
for suffix in "${!compressors[@]}"; do
    for length in 0 2000 -1; do
        head -c $length "whole.$suffix" >"bad/x.$suffix"
        expect_bad "x.$suffix: truncated"
    done
    # Each format ends in a checksum, or in a length that is checked.
    for offset in 2000 -3; do
        cp "whole.$suffix" bad/x."$suffix"
        flip "bad/x.$suffix" $offset
        expect_bad "x.$suffix: "
    done
    cat "whole.$suffix" numbers >"bad/x.$suffix"
    expect_bad "x.$suffix: corrupt"
done
cp whole.gz bad/x.gz
flip bad/x.gz -7
expect_bad 'x.gz: corrupt gzip data'
head -c -28 whole.bgz >bad/x.gz
expect_bad 'x.gz: truncated gzip data'

cp whole.gz bad/x.gz && cp numbers bad/x
expect_bad 'the same name'
cp whole.gz bad/x.gz && cp whole.xz bad/x.xz
expect_bad 'the same name'
cp whole.gz bad/x.gz && cp numbers bad/x
tar -C bad -cf bad.tar x.gz x
expect_refusal 'x: --decompress' bad.tar --decompress
unpack bad.tar --decompress --exclude x
cmp numbers actual/x
ln -f bad/x.gz bad/x
tar -C bad -cf bad.tar --transform 's/x$/y/' x.gz x
expect_refusal 'only some names' bad.tar --decompress
