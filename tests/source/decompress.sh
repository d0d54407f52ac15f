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
cp whole.zst source/copy.zst
cp whole.xz source/misnamed.gz
gzip <whole.gz >source/once.gz.gz
ln source/padded.gz source/linked.gz
for name in padded copy misnamed; do cp numbers expected/$name; done
cp whole.gz expected/once.gz
ln expected/padded expected/linked
for side in source expected; do
    echo plain | tee $side/.gz $side/..gz >$side/plain.txt
    ln -s absent.gz $side/symlink.gz
    ln -s plain.txt.gz $side/dangling
    ln -s folder.gz $side/to-folder
    ln -s latest.gz $side/chain.gz
    ln -s ../padded.gz $side/outside
    ln -s /padded.gz $side/absolute
done
# A symlink follows a file that loses its suffix, by whatever way it leads there.
for link in latest.gz=padded.gz folder.gz/up=../copy.zst to-empty=./empty-xz.xz \
    around=to-folder/../once.gz.gz; do
    target=${link#*=}
    ln -s "$target" "source/${link%=*}"
    ln -s "${target%.*}" "expected/${link%=*}"
done

tar -C source -cf source.tar .
for source in source source.tar; do
    unpack $source --decompress
    expect_same_tree expected actual '%y %l'
    expect_verdict equal '' $source --decompress
done
unpack source.tar
expect_same_tree source actual '%y %l'

# zstd's largest window. meson sets MALLOC_PERTURB_, with which malloc() would fill all 2 GiB of it.
(
    unset MALLOC_PERTURB_
    mkdir window
    zstd -q --long=31 <numbers >window/numbers.zst
    tar -C window -cf window.tar .
    for source in window window.tar; do
        expect_whole $source --decompress
        cmp numbers actual/numbers
    done
)

# A repeated member replaces itself, and collides with nothing.
gzip <<<new >whole-again
tar -rf source.tar --transform s/whole-again/copy.zst/ whole-again
unpack source.tar --decompress
expect_equal 'a repeated member' new "$(cat actual/copy)"

# Damaged files, each with the start of its message.
declare -A damage
mkdir damaged
for suffix in "${!compressors[@]}"; do
    for length in 1 2000 -1; do
        head -c $length "whole.$suffix" >"damaged/cut$length-$suffix.$suffix"
        damage[cut$length-$suffix.$suffix]=truncated
    done
    # Each format ends in a checksum, or in a length that is checked.
    for offset in 2000 -3; do
        cp "whole.$suffix" "damaged/flipped$offset-$suffix.$suffix"
        flip "damaged/flipped$offset-$suffix.$suffix" $offset
        damage[flipped$offset-$suffix.$suffix]=
    done
    cat "whole.$suffix" numbers >"damaged/trailing-$suffix.$suffix"
    damage[trailing-$suffix.$suffix]=corrupt
done
cp whole.gz damaged/crc.gz
flip damaged/crc.gz -7
damage[crc.gz]='corrupt gzip data'
head -c -28 whole.bgz >damaged/no-last-block.gz
damage[no-last-block.gz]='truncated gzip data'

# One run names all those of a directory. An archive ends at its first.
expect_refusal "damaged: ${#damage[@]} entries cannot be read" damaged --decompress
named=$(<.stderr)
for name in "${!damage[@]}"; do
    [[ $named == *"damaged/$name: ${damage[$name]}"* ]] || fail "no '$name: ${damage[$name]}' in: $named"
    tar -C damaged -cf bad.tar "$name"
    expect_refusal "$name: ${damage[$name]}" bad.tar --decompress
done

# ---- Files that stay as they are: empty ones, and those whose plain name is taken ----

mkdir -p twins/folder kept/folder
for side in twins kept; do
    echo plain >$side/x && : >$side/empty.gz && : >$side/z.gz
    for name in x.gz x.gz.gz folder.gz; do cp whole.gz $side/$name; done
    cp whole.xz $side/y.xz
    ln -s x.gz $side/link
done
ln twins/x.gz twins/y.gz && cp whole.xz twins/z.xz
cp numbers kept/y && cp numbers kept/z
tar -C twins --sort=name -cf forward.tar .
(cd twins && printf '%s\n' * | sort -r | tar -cf ../backward.tar -T -)
for source in twins forward.tar backward.tar; do
    expect_whole $source --decompress
    expect_same_tree kept actual '%y %l'
    expect_output "the taken names of $source" 4 grep -c 'its plain name is taken' pack.log
    expect_output "the empty files of $source" 2 grep -c 'it is empty' pack.log
    ! grep 'stores such files unpacked' pack.log || fail 'advice to give an option that was given'
    unpack $source --decompress --exclude x
    cmp numbers actual/x
done
unpack twins/{x.gz.gz,x.gz,x,y.xz,y.gz,empty.gz} --decompress
for name in x.gz.gz x.gz x y.xz y empty.gz; do cmp kept/$name actual/$name; done
expect_whole twins/empty.gz --decompress
expect_output 'an empty source' empty.gz ls actual

# In a history the plain name comes and goes beside a file that does not change.
commit() {
    git -C twins add -A && git -C twins -c user.name=test -c user.email=test@localhost commit -qm "$1"
    git -C twins tag "$1"
}
git init -q twins && rm twins/link kept/link && touch {twins,kept}/folder/file && commit v1
rm twins/x && commit v2
echo again >twins/x && commit v3
unpack --git twins --tags --decompress
diff -r kept actual/v1
cmp numbers actual/v2/x && cmp numbers actual/v2/x.gz
cmp whole.gz actual/v3/x.gz && cmp twins/x actual/v3/x
