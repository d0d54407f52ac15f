#!/bin/bash
# No option that --help lists is dropped: not when it is repeated, nor where it can do nothing.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/../source/git/helpers.sh"

git init -q repo
release repo v1
mkdir tree mnt
echo text >tree/file
tar -cf tree.tar tree
gammafs pack tree -o i.gamma 2>/dev/null
mount_points+=("$scratch/mnt")

# Two values for each option that takes only one. The others add up, which their own tests show.
declare -A values=([--output]='a b' [--write-text]='a b' [--git]='a b' [--as]='a b' [--save]='a b'
    [--level]='fast best' [--attractor]='lz77 bwt' [--leaf]='4 8' [--parity]='0 5' [--memory]='32M 1G' [--threads]='1 2'
    [--name-encoding]='cp932 cp866' [search]='dir file' [search_dir]='a b' [max_hits]='1 2' [uid]='1 2'
    [gid]='1 2' [fsname]='a b' [--time]='2026-03-01 2026-03-02' [--stdin-name]='a b' [--since]='2026-03-01 2026-03-02'
    [--until]='2026-03-01 2026-03-02' [--contains]='a b' [--under]='a b'
    [--keep-last]='1 2' [--keep-hourly]='1 2' [--keep-daily]='1 2' [--keep-weekly]='1 2'
    [--keep-monthly]='1 2' [--keep-yearly]='1 2' [--keep-within]='1d 2d')
adding_up=' --exclude --exclude-from --everywhere --against --snapshots --ancestors '
for command in pack add prune compact snapshots remove upgrade mount unmount extract verify repair; do
    for option in $(gammafs $command --help | sed -nE 's/^ +(-., )?(--[a-z-]+) [A-Z]+( .*|$)/\2/p'); do
        [[ $adding_up != *" $option "* ]] || continue
        read -r first second <<<"${values[$option]:?is not covered}"
        expect_failure 2 'is given twice' gammafs $command "$option" "$first" "$option" "$second"
        swept=$((${swept:-0} + 1))
    done
done
((swept >= 36)) || fail "only $swept options were found in --help"
for option in $(gammafs mount --help | sed -nE 's/^ +([a-z_]+)=.*/\1/p') fsname; do
    read -r first second <<<"${values[$option]:?is not covered}"
    expect_failure 2 "-o $option is given twice" gammafs mount -o "$option=$first,ro" -o "$option=$second"
done
gammafs pack tree -o same.gamma -o same.gamma --memory 1G --memory 1024M -j1 -j1 2>/dev/null

# expect_idle OPTIONS ARGUMENT...: the command succeeds, and says that just these have no effect.
expect_idle() {
    gammafs "${@:2}" >output 2>said || fail "${*:2}: $(cat said)"
    expect_equal "idle in ${*:2}" "$1" "$(sed -n 's/^gammafs: \(.*\) has no effect: .*/\1/p' said | sort | xargs)"
}
of_sources=(--dereference --exclude a/b --ignore-zeros --name-encoding cp932 --skip-unreadable --strip-top)
expect_idle '--decompress --dereference --exclude a/b --ignore-zeros --name-encoding --skip-unreadable --strip-top' \
    pack --git repo --tags -o git.gamma --decompress "${of_sources[@]}"
expect_idle '--dereference --exclude a/b --name-encoding --unpack' \
    add added.gamma tree.tar --unpack "${of_sources[@]}"
expect_idle '--exclude a/b --ignore-zeros --name-encoding --strip-top' verify i.gamma --against tree "${of_sources[@]}"
expect_equal 'the verdict' 'i.gamma: OK, 1 file, equal to tree' "$(cat output)"
gzip <tree/file >repo/file.gz
release repo v2
expect_idle '' pack --git repo v2 --decompress -o new.gamma
cp tree.tar repo
rm repo/file.gz
release repo v3
expect_idle '' pack --git repo v3 --unpack --ignore-zeros -o new.gamma --force

of_index=(--attractor lz77 --leaf 8 --level best --raw)
expect_idle '--attractor --leaf --level --raw' upgrade i.gamma "${of_index[@]}"
expect_idle '--attractor --leaf --level --raw' add git.gamma --git repo --tags=v1 "${of_index[@]}"
expect_idle '--attractor --leaf --level' pack tree --write-text text "${of_index[@]}"
expect_idle --force pack tree -o - --force
expect_idle '--force -o nofail -o sync' mount tree mnt --force -o ro,sync,noatime,nofail
gammafs unmount mnt

expect_failure 2 'nothing to pack' gammafs mount i.gamma mnt --strip-top
expect_failure 2 'need --against' gammafs verify i.gamma --strip-top
expect_failure 2 '--first-parent needs' gammafs pack --git repo --tags --first-parent -o no.gamma
expect_failure 1 absent gammafs remove i.gamma file absent
expect_failure 1 absent gammafs extract i.gamma out file absent
expect_failure 1 absent gammafs verify i.gamma --against tree --as absent

mkdir server
git clone -q --bare repo server/project.git
for source in repo/.git server/project.git server; do
    gammafs pack $source -o new.gamma --force --level fast 2>said
    grep -q "^gammafs: $source \(is\|holds\) a git repository.* --git " said || fail "$source: $(cat said)"
done
gammafs pack repo -o new.gamma --force --level fast 2>said
if grep -e --git said; then fail 'a work tree got the notice of a bare repository'; fi
