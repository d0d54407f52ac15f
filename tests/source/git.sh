#!/bin/bash
# pack --git on one small repository: each kind of entry, tag and range, and the refusals.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/git/helpers.sh"

# commit TIME [ARGUMENT]...
commit() {
    GIT_COMMITTER_DATE="$1 +0200" git -C repo commit -q -m change "${@:2}"
}

git init -q -b main repo
mkdir -p repo/source/deep repo/copy/deep repo/module
seq 5000 | tee repo/source/deep/numbers >repo/copy/deep/numbers
printf '#!/bin/sh\n' >repo/run
chmod +x repo/run
printf 'a\0b' >repo/$'not \xff utf-8'
: >repo/empty
ln -s source/deep repo/link
printf 'source/deep' >repo/same-blob-as-link
git -C repo add -A
git -C repo update-index --add --cacheinfo 160000,1111111111111111111111111111111111111111,module
commit 1500000000
git -C repo tag v1.9
echo more >>repo/source/deep/numbers
commit 1600000000 source
git -C repo tag -a -m annotated v1.10
git -C repo tag release/50%
git -C repo -c advice.nestedTag=false tag -a -m nested nested v1.10
git -C repo tag key HEAD:run

# Every kind of tag and of entry.
unpack --git repo --tags
expect_equal folders 'nested release%2F50%25 v1.10 v1.9' "$(folders)"
grep -q 'the tag key names a file' pack.log || fail 'no notice of the tag of a blob'
expect_checkout repo v1.9 v1.9
expect_checkout repo v1.10 v1.10
expect_checkout repo nested v1.10
expect_checkout repo 'release%2F50%25' v1.10
[ -d actual/v1.9/module ] || fail 'a submodule is no folder'
expect_failure 1 'the tag key names a file' gammafs verify packed.gamma --git repo --tags
gammafs verify packed.gamma --git repo --tags='!(key)' >/dev/null 2>&1 || fail 'verify --git'

# Neither the threads nor the kind of clone change the image.
git clone -q --bare repo bare.git
gammafs pack --git bare.git --tags -j1 -o bare.gamma 2>/dev/null
cmp packed.gamma bare.gamma

unpack --git repo --tags='v1.+([0-9])' v1.9 HEAD~1
expect_equal 'a glob and revisions' 'HEAD~1 v1.10 v1.9' "$(folders)"
expect_checkout repo 'HEAD~1' v1.9

# The same tree is excluded at one path and kept at another.
unpack --git repo v1.9 --exclude copy/deep/numbers --exclude 'e*'
[[ ! -e actual/v1.9/copy/deep/numbers && ! -e actual/v1.9/empty ]] || fail '--exclude kept a file'
seq 5000 | cmp - actual/v1.9/source/deep/numbers

# A range with a merge, and with clocks that run backwards.
git -C repo checkout -q -b side v1.9
commit 1400000000 --allow-empty
git -C repo checkout -q main
for number in {1..9}; do
    echo "$number" >repo/empty
    commit $((1700000000 - number)) empty
done
git -C repo merge -q --no-edit side
unpack --git repo v1.9..main
expect_equal 'the order of a range' "$(git -C repo rev-list --reverse --topo-order v1.9..main | cut -c-12 | xargs)" \
    "$(folders | sed 's/[0-9]*-//g')"
expect_checkout repo "000013-$(git -C repo rev-parse --short=12 main)" main
unpack --git repo side...v1.10
expect_equal 'a symmetric range' "$(git -C repo rev-list side...v1.10 | cut -c-12 | sort | xargs)" \
    "$(folders | sed 's/[0-9]*-//g' | xargs -n1 | sort | xargs)"

git clone -q --depth 4 "file://$scratch/repo" shallow
unpack --git shallow HEAD~3..HEAD
expect_equal 'a shallow range' "$(git -C shallow rev-list --count HEAD~3..HEAD)" "$(folders | wc -w)"
unpack --git shallow HEAD
expect_checkout repo HEAD main

# Conversions on checkout are not made, and the user hears of it.
echo '*.bat eol=crlf' >repo/.gitattributes
echo line >repo/start.bat
seq 9 | gzip >repo/data.gz
git -C repo add .gitattributes start.bat data.gz 2>/dev/null
commit 1800000000
unpack --git repo HEAD --decompress
grep -q 'converts files on checkout' pack.log || fail 'no notice of .gitattributes'
echo line | cmp - actual/HEAD/start.bat
seq 9 | cmp - actual/HEAD/data
echo other >repo/data
git -C repo add data
commit 1800000001
unpack --git repo HEAD --decompress
grep -q 'HEAD/data.gz: --decompress keeps it' pack.log || fail 'no notice of a name that is taken'
cmp repo/data.gz actual/HEAD/data.gz

expect_failure 1 'HEAD' gammafs add packed.gamma --git repo HEAD
expect_refusal "no tag matches 'v9*'" --git repo --tags='v9*'
expect_refusal 'repo: absent:' --git repo absent
expect_refusal 'holds no commit' --git repo main..v1.9
expect_refusal 'is a file' --git repo HEAD:run
expect_refusal 'repo/source: cannot open it as a git repository' --git repo/source HEAD

climbing=$(printf '100644 blob %s\t..\n' "$(git -C repo rev-parse HEAD:run)" | git -C repo mktree)
expect_refusal "'..'" --git repo "$climbing"

bomb=$(git -C repo rev-parse HEAD:source)
for _ in {1..10}; do
    bomb=$(printf "040000 tree $bomb\\t%s\\n" {1..20} | git -C repo mktree)
done
expect_refusal 'more than 4398046511104 entries' --git repo "$bomb"
