#!/bin/bash
# Images that an earlier version wrote still give their bytes and their hits, after upgrade too.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../../support/common.sh"
# shellcheck source=tests/trust/golden/describe.sh
source "$here/describe.sh"

# check IMAGE FORMAT_VERSION [FOLDER_OF_EXPECTED]
check() {
    local name index flag pattern
    name=$(basename "$1" .gamma)
    expect_equal "the format of $1" "$2" "$(gammafs info --json "$1" | jq .format_version)"
    gammafs verify "$1" >/dev/null
    mkdir -p "$((++checks))"
    gammafs extract "$1" "$checks/$name"
    {
        (cd "$checks" && describe_tree "$name")
        for ((index = 0; index < ${#golden_searches[@]}; index += 3)); do
            flag=${golden_searches[index]} pattern=${golden_searches[index + 1]}
            echo "== $flag $pattern"
            { gammafs search ${flag:+"$flag"} "$pattern" "$1" || [ $? -eq 1 ]; } | sort
        done
    } >actual
    diff -a "${3-$here}/$name.expected" actual || fail "$1 no longer gives what it held"
}

checks=0
for image in "$here"/*.gamma; do
    copy=${image##*/}
    check "$image" 1
    check "$here/format_2/$copy" 2
    cp "$image" "$copy"
    gammafs upgrade "$copy" 2>log
    check "$copy" 3
done
for expected in "$here"/format_2/*.expected; do
    check "${expected%.expected}.gamma" 2 "$here/format_2"
done

# An image that has the current format is left alone.
before=$(stat -c '%i %y' "$copy")
gammafs upgrade "$copy" 2>log
grep -qF "$copy has format 3 already" log || fail "no word of the format in: $(<log)"
expect_equal "the file after a second upgrade" "$before" "$(stat -c '%i %y' "$copy")"
expect_failure 1 'not a gammafs image' gammafs upgrade actual
