#!/bin/bash
# A path through the symlinks of an image leads where the kernel takes it in the source tree.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p tree/{v1,v2}/usr/lib tree/v1/bin outside
echo 'key one' | tee tree/v1/usr/lib/f tree/v1/bin/tool >/dev/null
echo 'a key two' | tee tree/v2/usr/lib/f tree/v2/usr/tool >/dev/null
ln -s usr/lib tree/v1/lib
ln -s ../v2/./usr//lib/ tree/v2/lib
ln -s usr tree/v2/bin
ln -s v2 tree/current
ln -s current/lib tree/chain
ln -s v1/lib/f tree/file
ln -s loop tree/loop
ln -s gone tree/dangling
ln -s ../outside tree/above
ln -s /v1 tree/absolute
ln -s /etc tree/v1/etc
gammafs pack tree -o a.gamma

for path in current current/ /chain v1/lib current/lib/.. chain/../../bin; do
    expect_output "--under $path" "$(cd -P "tree/$path" && grep -rob key | sort)" \
        gammafs search -ob --under "$path" key a.gamma
    expect_output "ls $path/" "$(ls -v "tree/$path/")" gammafs ls a.gamma "$path/"
done
for path in file chain/f current/bin/tool v1/lib/../lib/f; do
    expect_output "cat $path" "$(cat "tree/$path")" gammafs cat a.gamma "$path"
    expect_output "--under $path" "$(cat "tree/$path")" gammafs search -h --under "$path" key a.gamma
done

for broken in 'loop:too many levels of symlinks' "dangling:symlink to 'gone': no such file" \
    'above:leads out of the image' 'absolute:leads out of the image' 'file/x:not a directory'; do
    path=${broken%%:*} cause=${broken#*:}
    expect_failure 2 "$cause" gammafs search --under "$path" key a.gamma
    expect_failure 1 "$cause" gammafs cat a.gamma "$path"
    expect_failure 1 "$cause" gammafs ls a.gamma "$path/"
    expect_failure 1 "$cause" gammafs versions a.gamma f --under "$path"
done

# ls shows a symlink at the very end itself.
expect_output "ls of a symlink" current/lib gammafs ls a.gamma current/lib 2>notes
grep -qF 'write current/lib/' notes || fail "no note on a symlink to a folder"
[[ $(gammafs ls -l a.gamma current/bin 2>&1) == l*' current/bin -> usr' ]] || fail "ls -l"
expect_failure 1 'current/none: no such file' gammafs ls a.gamma current/none

expect_output "versions through symlinks" $'v1\tv1\t8\nv2\tv2\t10' gammafs versions a.gamma lib/f 2>notes
expect_output "their notes" '' cat notes
expect_output "a file that became a symlink" $'v1\tv1\t8' gammafs versions a.gamma bin/tool 2>notes
grep -qF 'through a symlink, such as v2' notes || fail "no note on the snapshot that was left out"
expect_failure 1 'leads out of the image' gammafs versions a.gamma etc/passwd
expect_output "versions --under" $'usr\tusr\t10' gammafs versions a.gamma lib/f --under current

expect_output "--snapshots" $'v2\t2' gammafs search --summary --snapshots current key a.gamma
expect_failure 2 'leads to no snapshot' gammafs search --snapshots chain key a.gamma
expect_failure 2 'too many levels' gammafs search --snapshots loop key a.gamma
