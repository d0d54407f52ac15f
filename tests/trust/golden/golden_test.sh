#!/bin/bash
# Images that an earlier version wrote still give their bytes and their hits.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../../support/common.sh"
# shellcheck source=tests/trust/golden/describe.sh
source "$here/describe.sh"

for image in "$here"/*.gamma; do
    name=$(basename "$image" .gamma)
    gammafs verify "$image" >/dev/null
    gammafs extract "$image" "$name"
    {
        describe_tree "$name"
        for ((index = 0; index < ${#golden_searches[@]}; index += 3)); do
            flag=${golden_searches[index]} pattern=${golden_searches[index + 1]}
            echo "== $flag $pattern"
            { gammafs search ${flag:+"$flag"} "$pattern" "$image" || [ $? -eq 1 ]; } | sort
        done
    } >actual
    diff -a "$here/$name.expected" actual || fail "$name.gamma no longer gives what it held"
done
