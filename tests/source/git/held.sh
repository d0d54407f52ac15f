#!/bin/bash
# `add` takes the blobs that a commit in the image has from the image, and only if they are right.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# publish TAG: commits the work tree, and copies it to expected/TAG.
publish() {
    git -C repo add . && git -C repo commit -qm "$1" && git -C repo tag "$1"
    mkdir -p "expected/$1"
    git -C repo archive "$1" | tar -xC "expected/$1"
}

# expect_release IMAGE TAG
expect_release() {
    rm -rf extracted
    gammafs extract "$1" extracted 2>log
    diff -r "expected/$2" "extracted/$2" || fail "$2 differs in $1"
}

git init -q repo
mkdir repo/folder
seq 1000 >repo/same
seq 2000 >repo/folder/moved
seq 3000 >repo/edited
publish v1
mv repo/folder/moved repo/renamed
sed -i 's/^7$/8/' repo/edited
publish v2
gammafs pack --git repo v1 -o first.gamma 2>log

# An image that was made under a replace ref has other bytes for the same blob.
same=$(git -C repo rev-parse v1:same)
git -C repo replace "$same" "$(seq 1000 | tr 1 2 | git -C repo hash-object -w --stdin)"
gammafs pack --git repo v1 -o replaced.gamma 2>log
git -C repo replace -d "$same" >log
gammafs add replaced.gamma --git repo v2 2>log
expect_release replaced.gamma v2

# A commit of another repository, and one that has lost a file, spare git less or nothing.
git init -q other
git -C other commit -q --allow-empty -m other
gammafs pack --git other HEAD -o other.gamma 2>log
cp first.gamma lacking.gamma
gammafs remove lacking.gamma v1/same 2>log
for image in other.gamma lacking.gamma; do
    gammafs add --quick "$image" --git repo v2 2>log
    expect_release "$image" v2
done

# Without the two unchanged blobs git could not give the files, so it is not asked for them.
for blob in "$same" "$(git -C repo rev-parse v2:renamed)"; do
    rm -f "repo/.git/objects/${blob:0:2}/${blob:2}"
done
for options in '' --quick; do
    cp first.gamma added.gamma
    gammafs add added.gamma --git repo v2 $options 2>log
    expect_release added.gamma v2
done
