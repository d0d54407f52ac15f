#!/bin/bash
# pack and verify name what an image leaves out, and verify fails where the source holds its bytes.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

# expect_omission metadata|data MESSAGE_PART SOURCE_ARGUMENT...: both commands name it once.
expect_omission() {
    unpack --git "${@:3}"
    local status=0 log
    gammafs verify packed.gamma --git "${@:3}" >/dev/null 2>verify.log || status=$?
    expect_equal "verify after '$2'" "$([ "$1" = data ] && echo 1 || echo 0)" "$status"
    for log in pack.log verify.log; do
        expect_equal "'$2' in $(cat "$log")" 1 "$(grep -cF -- "$2" "$log")"
    done
}

# expect_no_omission SOURCE_ARGUMENT...
expect_no_omission() {
    unpack --git "$@"
    gammafs verify packed.gamma --git "$@" >/dev/null 2>verify.log
    [ ! -s verify.log ] || fail "verify $*: $(cat verify.log)"
}

git init -q tags
release tags v1
git -C tags tag -a -m annotated key HEAD:version
expect_omission data 'the tag key names a file' tags --tags
expect_no_omission tags --tags='v*'
expect_refusal "no tag of a commit or a tree matches 'key'" --git tags --tags=key
echo nonsense >tags/.git/refs/tags/v2
expect_omission data 'the tag v2 is broken' tags --tags='v*'
mv tags/.git/refs/tags/v2 'tags/.git/refs/tags/v 2'
expect_omission data 'the tag v 2 is broken' tags --tags='v*'
expect_no_omission tags --tags=v1

# A submodule's repository can lie in three places, or in none.
git init -q library
release library v1
git init -q project
git -C project submodule -q add --name chosen.name "$scratch/library" deps/library
release project v1
release project v2
held='v1/deps/library is a submodule; its files'
expect_omission data "$held" project --tags
expect_no_omission project --tags --exclude deps
git -C project submodule -q deinit --all
expect_omission data "$held" project --tags
mv project/.git/modules/chosen.name project/.git/modules/unrelated
expect_omission metadata 'deps/library is a submodule, and is stored as an empty' project --tags
git clone -q library project/deps/library
expect_omission data "$held" project --tags
git clone -q --bare project bare.git
expect_omission metadata 'deps/library is a submodule, and is stored as an empty' bare.git --tags

git init -q attributes
mkdir attributes/sub
converts='sub/.gitattributes converts files on checkout'
number=0
# commit_attributes TEXT: an earlier file has the same blob under another name.
commit_attributes() {
    printf '%b' "$1" | tee attributes/copy >attributes/sub/.gitattributes
    release attributes "v$((number += 1))"
}
for text in '*.x eol=crlf' '# note\n*.x\tident\r\n' '*.x -text filter=lfs' \
    '*.x working-tree-encoding=UTF-16'; do
    commit_attributes "$text"
    expect_omission metadata "$converts" attributes HEAD
done
expect_omission metadata "$converts" attributes --tags
commit_attributes '# *.x filter=lfs\nident text eol=lf\n*.x -ident identity\n'
expect_no_omission attributes HEAD
mkdir -p attributes/.git/info
echo '* ident' >attributes/.git/info/attributes
expect_omission metadata 'info/attributes converts files' attributes HEAD

# Pointers, whose files the repository may or may not hold.
git init -q pointers
id=$(echo content | sha256sum | cut -c-64)
printf 'version https://git-lfs.github.com/spec/v1\noid sha256:%s\nsize 8\n' "$id" >pointers/video
ln -s ".git/annex/objects/ab/cd/SHA256-s8--$id/SHA256-s8--$id" pointers/scan
release pointers v1
expect_no_omission pointers v1
install -D library/version "pointers/.git/lfs/objects/${id:0:2}/${id:2:2}/$id"
expect_omission data 'v1/video is stored as a pointer; its content in Git LFS' pointers v1
install -D library/version "pointers/$(readlink pointers/scan)"
expect_omission data 'v1/scan is stored as a pointer; its content in git-annex' pointers v1 \
    --exclude video
mv pointers/.git/lfs pointers/.git/large
expect_no_omission pointers v1 --exclude scan
for storage in large "$scratch/pointers/.git/large"; do
    git -C pointers config lfs.storage "$storage"
    expect_omission data 'its content in Git LFS' pointers v1 --exclude scan
done
