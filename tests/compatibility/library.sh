#!/bin/bash
# A program that was written for a released version works with today's shared library, rebuilt or not.
# Usage: library.sh VERSION LIBRARY CLIENT REBUILT_CLIENT ABI_FROZEN ABI_CURRENT
here=$(dirname "$(readlink -f "$0")")
version=$1
mapfile -t programs < <(readlink -f "${@:2}")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
umask 022
export HOME=$scratch XDG_CONFIG_HOME=$scratch
header=$here/version_$version/gammafs.h

"${programs[3]}" >frozen.abi
"${programs[4]}" >current.abi
diff frozen.abi current.abi || fail "a constant or a structure of version $version has changed"
grep -oP '\bGAMMAFS_(?!(H|API)\b)\w*[^\W_]\b' "$header" | sort -u >constants
expect_output "constants that abi.sh leaves out" '' \
    comm -23 constants <(cut -d' ' -f1 frozen.abi | sort)

# symbols FILE OPTION: the dynamic symbols, without their versions.
symbols() {
    nm --dynamic --format=just-symbols "$2" "$1" | sed 's/@.*//' | sort
}
grep -oP '^GAMMAFS_API [^(]*\b\Kgammafs_\w+' "$header" | sort >declared
symbols "${programs[0]}" --defined-only >exported
symbols "${programs[1]}" --undefined-only >called
expect_output "functions that are no longer exported" '' comm -23 declared exported
expect_output "functions that the client leaves out" '' comm -23 declared called
objdump -p "${programs[0]}" >headers
grep -qE '^ +SONAME +libgammafs\.so\.1$' headers || fail "the soname has changed"

# What the clients read: the golden images, two tars in one file, and a repository with a merge.
cp -R "$here/../trust/golden" inputs
mkdir inputs/sources
echo 1 >one
echo 2 >two
{ tar -c one && tar -c two; } >inputs/sources/joined.tar
git init -q inputs/repository
echo 'a node in git' >inputs/repository/file
git=(git -C inputs/repository -c user.name=test -c user.email=test@example.org)
"${git[@]}" add file
"${git[@]}" commit -qm first
"${git[@]}" tag v1
side=$("${git[@]}" commit-tree -m side -p v1 'v1^{tree}')
"${git[@]}" branch merged "$("${git[@]}" commit-tree -m merge -p v1 -p "$side" 'v1^{tree}')"

for client in "${programs[@]:1:2}"; do
    cp -R "$scratch/inputs" "$scratch/${client##*/}"
    cd "$scratch/${client##*/}"
    timeout 50 "$client"
done
