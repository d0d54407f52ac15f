#!/bin/bash
# Directories that trip packers: odd names, depth, special files, privacy, compressed files.
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
umask 022

# Everything that an image keeps, as getfattr and tar see it.
describe() {
    (cd "$1" && find . -maxdepth 1 -exec getfattr -hd {} + | sort) || return
    tar -C "$1" --sort=name --format=posix --numeric-owner \
        --pax-option=exthdr.name=%d/%f,delete=atime,delete=ctime -c . | cksum
}

round_trip() {
    gammafs pack "$1" -o "$1.gamma" 2>"$1.err" || fail "$(cat "$1.err")"
    gammafs verify "$1.gamma" --against "$1" >/dev/null
    gammafs extract "$1.gamma" "$1.copy" 2>/dev/null
    chmod --reference="$1" "$1.copy"
    touch -r "$1" "$1.copy"
    local original
    original=$(describe "$1")
    expect_output "round trip of $1" "$original" describe "$1.copy"
}

mkdir empty blank byte
touch blank/{a,b}
printf x >byte/a
for tree in empty blank byte; do
    round_trip $tree
done

mkdir odd
for name in $'\xff\xfe' $'new\nline' a:1 100% -rf ' ' ... "$(printf 'n%.0s' {1..255})"; do
    printf '%s\n' "$name" >"odd/$name"
done
ln odd/a:1 odd/link
ln -s $'\xff/nowhere' odd/symlink
ln -P odd/symlink odd/symlink-link
mkfifo odd/fifo
touch -d '1960-01-01 00:00:00.123456789' odd/100%
# Not every file system has user attributes, and only root makes devices.
if setfattr -n user.empty odd/-rf 2>/dev/null; then
    setfattr -n user.binary -v 0x00ff0a odd/-rf odd
fi
mknod odd/device c 259 70000 2>/dev/null || true
round_trip odd

# The order of `ls -v`.
mkdir order
RANDOM=1
pieces=(0 1 9 10 . . '~' a B - _ .c .tar)
for _ in {1..1500}; do
    name=${pieces[RANDOM % 13]}
    for _ in 1 2 3 4; do
        ((RANDOM % 4 == 0)) || name+=${pieces[RANDOM % 13]}
    done
    # Versions of ls disagree on where the extension of a hidden file starts.
    [[ $name == .* ]] || : >"order/$name"
done
touch order/{.1,.hidden}
gammafs pack order -o order.gamma 2>/dev/null
ls -Av order >wanted
gammafs ls order.gamma | diff wanted -

# A path past PATH_MAX, and deeper than there are descriptors.
part=$(printf 'abcdefghi/%.0s' {1..200})
mkdir deep
(
    cd deep
    for _ in 1 2 3; do
        mkdir -p "$part"
        cd "$part"
    done
    echo bottom >file
    ln -s file symlink
)
(ulimit -n 64 && gammafs pack deep -o deep.gamma -j 4 2>/dev/null)
expect_equal "deep file" bottom "$(gammafs cat deep.gamma "$part$part${part}symlink")"
find deep -mindepth 1 -printf '%P\n' | sort >wanted
gammafs ls -R deep.gamma | diff wanted -

# The image never packs itself, but another name for the old one is a file like any other.
mkdir inside
echo text >inside/file
gammafs pack inside -o inside/self.gamma 2>/dev/null
expect_equal "a new image inside" file "$(gammafs ls inside/self.gamma)"
ln inside/self.gamma inside/backup
gammafs pack inside -o inside/self.gamma --force 2>/dev/null
expect_equal "an old image inside" $'backup\nfile' "$(gammafs ls inside/self.gamma)"
gammafs add inside/self.gamma inside 2>/dev/null
expect_equal "add from around the image" $'backup\nfile' "$(gammafs ls inside/self.gamma inside)"

without_privileges() {
    if [ "$(id -u)" = 0 ]; then
        setpriv --inh-caps=-all --bounding-set=-dac_override,-dac_read_search "$GAMMAFS" "$@"
    else
        gammafs "$@"
    fi
}
mkdir -p closed/folder
echo secret >closed/file
chmod 0 closed/file
expect_failure 1 "closed/file: cannot open: Permission" without_privileges pack closed -o c.gamma
mkdir -p closed/z/deeper closed/unsearchable
touch closed/z/deeper/last closed/unsearchable/inner
chmod 0 closed/z/deeper/last closed/folder
chmod 444 closed/unsearchable
expect_failure 1 "closed: 4 entries cannot be read" without_privileges pack closed -o c.gamma
for name in file folder/ z/deeper/last unsearchable/inner; do
    grep -q "^gammafs: closed/$name: .*Permission" .stderr || fail "$name is not named: $(<.stderr)"
done
[ ! -e c.gamma ] || fail "an image without the unreadable files"
chmod 755 closed/unsearchable
rm -r closed/z closed/unsearchable
chmod 644 closed/file
chmod 0 closed/folder
expect_failure 1 "closed/folder/: cannot open: Permission" without_privileges pack closed -o c.gamma
without_privileges pack closed -o c.gamma --exclude folder 2>/dev/null
expect_equal "mode of a public image" 644 "$(stat -c %a c.gamma)"
chmod 750 closed/folder
gammafs pack closed -o c.gamma --force 2>/dev/null
expect_equal "mode of a private image" 600 "$(stat -c %a c.gamma)"

mkdir -p globs/{a/b,b/c,bb}
touch globs/{x.o,a/y.o,a/b/z.c,b/c/x.c,bb/x.oo}
for glob in '*.o' b ./b a/b 'a*c' '[ab]' 'b/*' x; do
    gammafs pack globs -o globs.gamma --force --exclude "$glob" 2>/dev/null
    tar -C globs --exclude "$glob" -c . | tar -t | sed 's|^\./||; s|/$||; /^$/d' | sort >wanted
    gammafs ls -R globs.gamma | sort | diff wanted - || fail "--exclude $glob"
done

mkdir copies
seq 1000 >numbers
for copy in {1..100}; do
    mkdir "copies/$copy"
    cp numbers "copies/$copy"
done
gammafs pack copies -o copies.gamma 2>/dev/null
expect_equal "hits in equal snapshots" 100 "$(gammafs search -c 777 copies.gamma)"
expect_equal "their text" $(($(stat -c %s numbers) + 1)) \
    "$(gammafs info --json copies.gamma | jq .text_bytes)"

mkdir zipped
gzip <numbers >zipped/numbers.gz
echo notes >zipped/.search
gammafs pack zipped -o zipped.gamma 2>err
grep -q -- --decompress err || fail "no hint: $(cat err)"
grep -q -- '-o search_dir=NAME' err || fail "no word of the real .search: $(cat err)"
ln zipped/numbers.gz zipped/still-packed
gammafs pack zipped -o zipped.gamma --force --decompress 2>/dev/null
gammafs cat zipped.gamma numbers | cmp numbers -
gammafs cat zipped.gamma still-packed | cmp zipped/numbers.gz -
mkdir zipped/numbers
gammafs pack zipped -o zipped.gamma --force --decompress 2>err
grep -q 'its plain name is taken' err || fail "no word of the kept file: $(cat err)"
gammafs cat zipped.gamma numbers.gz | cmp zipped/numbers.gz -

mkdir releases
tar -czf releases/1.0.tar.gz numbers
tar -czf releases/1.1.tgz numbers
gammafs pack releases -o releases.gamma 2>err
[[ $(<err) == *'archives (2 of 2 files)'*--unpack* && $(<err) != *--decompress* ]] ||
    fail "the hint for archives: $(<err)"

# Large files take another way through memory: with holes, and as FASTA.
mkdir large
truncate -s 3M large/sparse
echo middle >>large/sparse
truncate -s 5M large/sparse
{
    echo '>record'
    printf 'ACGTTGCAacgtNNGATTACA\n%.0s' {1..60000}
} >large/genome.fa
gammafs pack large -o large.gamma --attractor stream --memory 32M 2>/dev/null
for file in sparse genome.fa; do
    gammafs cat large.gamma $file | cmp large/$file -
done
expect_equal "a hit among zeros" sparse:3145728 "$(gammafs search middle large.gamma)"
expect_equal "FASTA files" 1 "$(gammafs info --json large.gamma | jq .fasta_files)"
