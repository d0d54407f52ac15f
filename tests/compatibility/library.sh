#!/bin/bash
# A program that was written for version 1 works with today's shared library, rebuilt or not.
# Usage: library.sh LIBRARY CLIENT REBUILT_CLIENT ABI_FROZEN ABI_CURRENT
here=$(dirname "$(readlink -f "$0")")
mapfile -t programs < <(readlink -f "$@")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
umask 022

"${programs[3]}" >frozen.abi
"${programs[4]}" >current.abi
diff frozen.abi current.abi || fail "a constant or a structure of version 1 has changed"

# symbols FILE OPTION: the dynamic symbols, without their versions.
symbols() {
    nm --dynamic --format=just-symbols "$2" "$1" | sed 's/@.*//' | sort
}
grep -oP '^GAMMAFS_API [^(]*\b\Kgammafs_\w+' "$here/version_1/gammafs.h" | sort >declared
symbols "${programs[0]}" --defined-only >exported
symbols "${programs[1]}" --undefined-only >called
expect_output "functions that are no longer exported" '' comm -23 declared exported
expect_output "functions that the client leaves out" '' comm -23 declared called
objdump -p "${programs[0]}" >headers
grep -qE '^ +SONAME +libgammafs\.so\.1$' headers || fail "the soname has changed"

for client in "${programs[@]:1:2}"; do
    mkdir "$scratch/${client##*/}"
    cd "$scratch/${client##*/}"
    cp "$here"/../trust/golden/{tree,genomes,paper}.gamma .
    git init -q repository
    echo 'a node in git' >repository/file
    git -C repository add file
    git -C repository -c user.name=test -c user.email=test@example.org commit -qm first
    git -C repository tag v1
    timeout 50 "$client"
done
