#!/bin/sh
# Prints the soname that -lNAME would link against. Usage: soname.sh COMPILER... NAME
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

count=$#
for argument; do
    count=$((count - 1))
    shift
    if [ "$count" -gt 0 ]; then set -- "$@" "$argument"; else name=$argument; fi
done

echo 'int main(void) { return 0; }' >"$scratch/probe.c"
"$@" -o "$scratch/probe" "$scratch/probe.c" -Wl,--no-as-needed "-l$name"
objdump -p "$scratch/probe" | awk -v prefix="lib$name.so" '
    $1 == "NEEDED" && index($2, prefix) == 1 { print $2; found = 1 }
    END { exit !found }'
