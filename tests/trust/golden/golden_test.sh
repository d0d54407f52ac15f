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

# Beside what its files give, an image of format 3 has times, refs, messages and parity, and it grows.
mkdir more
echo 'one more node' >more/file
for image in "$here"/format_3/*.gamma; do
    stem=${image%.gamma}
    for folder in "$here"/{format_3,format_2,}; do
        [ ! -e "$folder/${stem##*/}.expected" ] || break
    done
    check "$image" 3 "$folder"
    [ ! -e "$stem.snapshots" ] || TZ=UTC gammafs snapshots "$image" | cut -f 1,2,6,7 | diff "$stem.snapshots" -
    [ ! -e "$stem.messages" ] || gammafs search --messages -hn node "$image" | cut -d: -f2- | sort | diff "$stem.messages" -
    # The others have the files of earlier images, and are here for their codecs.
    [ -e "$stem.expected" ] || continue
    install -m 644 "$image" grown.gamma
    if [ "$(gammafs info --json "$image" | jq .parity_percent)" != 0 ]; then
        head -c 4096 /dev/zero | dd of=grown.gamma bs=4096 seek=1 conv=notrunc status=none
        expect_failure 1 'will mend it' gammafs verify grown.gamma
        gammafs repair grown.gamma >log 2>&1
        cmp "$image" grown.gamma
    fi
    gammafs add -q --quick --no-compact grown.gamma more
    gammafs verify grown.gamma --against more --as more >log
done

# An image that has the current format is left alone.
before=$(stat -c '%i %y' "$copy")
gammafs upgrade "$copy" 2>log
grep -qF "$copy has format 3 already" log || fail "no word of the format in: $(<log)"
expect_equal "the file after a second upgrade" "$before" "$(stat -c '%i %y' "$copy")"
expect_failure 1 'not a gammafs image' gammafs upgrade actual
