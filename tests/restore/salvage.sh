#!/bin/bash
# A damaged image through the command and the mount: whole files are served, the others are named.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/../source/trees.sh"

# make_tree NAME SEED: files that share nothing, so that they fill many frames.
make_tree() {
    mkdir "$1"
    awk -v seed="$2" 'BEGIN { srand(seed); while (count++ < 120000) printf "%07d\n", rand() * 1e7 }' |
        split -l 10000 -d - "$1/file"
    gammafs pack "$1" -o "$1.gamma" --parity 0 2>/dev/null
}

# The files of `tree` that FOLDER does not serve. A file that it serves must be right.
unserved() {
    local file
    for file in tree/*; do
        if timeout 10 cat "$1/${file#tree/}" >served 2>>errors; then
            cmp -s served "$file" || echo "WRONG $file"
        else
            echo "${file#tree/}"
        fi
    done
}

# expect_only_eio WHAT: no line of the file `errors` is about another error.
expect_only_eio() {
    expect_output "$1" '' sed '/Input\/output error/d' errors
}

# named WHAT: the files of which the last command said WHAT.
named() {
    sed -n "s/^gammafs: \\(file[0-9]*\\): $1.*/\\1/p" .stderr | sort
}

make_tree tree 1
make_tree other 2
size=$(stat -c %s tree.gamma)

cp tree.gamma flipped.gamma
flip flipped.gamma $((size / 3))
expect_failure 1 'has a wrong checksum' gammafs verify flipped.gamma
affected=$(named affected)
[[ $affected && $(wc -l <<<"$affected") -le 4 ]] || fail "one flipped byte affects: $affected"
expect_failure 1 'not saved' gammafs extract flipped.gamma saved
expect_equal 'what extract lists' "$affected" "$(named 'not saved')"
expect_equal 'what extract leaves out' "$affected" "$(unserved saved)"
cp -a tree kept
expect_failure 1 'not saved' gammafs extract --overwrite flipped.gamma kept
expect_same_tree tree kept

cp tree.gamma cut.gamma
truncate -s -1 cut.gamma
expect_failure 1 "should have $size" gammafs verify cut.gamma
cat tree.gamma tree/file00 >long.gamma
expect_failure 1 "should have $size" gammafs verify long.gamma

: >errors
mount_at flipped.gamma flipped
expect_equal 'what the mount refuses' "$affected" "$(unserved flipped)"
expect_only_eio 'its errors'

pattern=$(sed -n 5000p tree/file11)
hits=$(cd tree && grep -Fob -- "$pattern" file* | cut -d: -f1,2)
count=0
for harm in 'truncate -s 0' "truncate -s $((size / 3))" 'shred -n1' 'cp other.gamma'; do
    point=live$((++count))
    cp tree.gamma "$point.gamma"
    mount_at "$point.gamma" "$point"
    timeout 10 cmp "$point/file00" tree/file00
    $harm "$point.gamma"
    : >errors
    refused=$(unserved "$point")
    [[ $refused && $refused != *WRONG* ]] || fail "after $harm: $refused"
    if answer=$(timeout 10 cat "$point/.search/$pattern/.hits" 2>>errors); then
        expect_equal "hits after $harm" "$hits" "$answer"
    fi
    expect_only_eio "errors after $harm"
    # The daemon lives, and recovers with the file.
    cp tree.gamma "$point.gamma"
    expect_output "after $harm and a repair" '' unserved "$point"
done
