#!/bin/bash
# Every kind of repository that git reads is read, and no other folder is taken for one.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

git init -q repo
mkdir repo/folder
seq 100 >repo/folder/file
release repo v1
release repo v2
git -C repo config uploadpack.allowFilter true
unpack --git repo --tags
mv packed.gamma plain.gamma

expect_same_image() {
    unpack --git "$1" --tags
    cmp plain.gamma packed.gamma || fail "$1 gives another image"
}

git clone -q --bare repo bare.git
git clone -q --shared repo borrowing
git clone -q --separate-git-dir=separate.git repo separate
git clone -q --sparse repo sparse
git -C repo worktree add -q ../linked
mkdir 'with:colon' $'new\nline'
git clone -q repo with:colon/repo
git clone -q --separate-git-dir=$'new\nline/repo.git' repo moved
git clone -q repo ./-dash
ln -s repo link
for repository in repo/ repo/.git repo/folder/.. link bare.git borrowing separate sparse linked \
    linked/.git with:colon/repo moved -dash; do
    expect_same_image "$repository"
done
GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=safe.bareRepository GIT_CONFIG_VALUE_0=explicit \
    expect_same_image bare.git

# The same commits in another format. git has had reftables since 2.45.
convert() {
    git init -q --bare "$@"
    git -C repo fast-export --all | git -C "$1" fast-import --quiet
}
convert sha256.git --object-format=sha256
# Its commits have other names, and the image keeps those.
unpack --git sha256.git --tags
gammafs extract plain.gamma plain
expect_same_tree plain actual
expect_equal 'a long name' "$(git -C sha256.git rev-parse v1)" \
    "$(getfattr --only-values -n user.git.parents actual/v2)"
if git --version | awk -F'[ .]' '{ exit !($3 * 100 + $4 >= 245) }'; then
    convert reftable.git --ref-format=reftable
    expect_same_image reftable.git
fi

# A partial clone holds the blobs of its checkout.
git clone -q --filter=blob:none "file://$scratch/repo" partial
unpack --git partial v2
expect_checkout repo v2 v2

ln -s repo/folder inner-link
mkdir repo/a:b repo/a:b/c repo/folder/.git
for folder in repo/folder repo/a:b repo/a:b/c inner-link repo/.git/objects bare.git/refs \
    repo/version absent; do
    expect_refusal "$folder: cannot open it as a git repository" --git "$folder" v1
done

# As in a hook of another repository.
git init -q other
release other v1
git -C other rev-parse v1 >boundary
GIT_DIR=$scratch/other/.git GIT_WORK_TREE=$scratch/other GIT_COMMON_DIR=$scratch/other/.git \
    GIT_OBJECT_DIRECTORY=$scratch/other/.git/objects GIT_NAMESPACE=other GIT_TRACE=$scratch/trace \
    GIT_SHALLOW_FILE=$scratch/boundary expect_same_image repo
[ ! -e trace ] || fail 'a variable reached git'

# Another user's repository, which only root can make.
if [ "$(id -u)" = 0 ]; then
    git clone -q repo foreign
    git -C foreign config safe.directory '*'
    chown -R 1000 foreign
    expect_refusal "safe.directory $scratch/foreign" --git foreign --tags
    SUDO_UID=1000 expect_same_image foreign
    GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=safe.directory GIT_CONFIG_VALUE_0='*' \
        expect_same_image foreign
    git config --global safe.directory "$scratch/foreign"
    expect_same_image foreign
fi

# A blob of 96 MiB, loose and then packed, passes through processes that may hold 64 MiB.
git init -q huge
truncate -s 96M huge/zeros
git -C huge -c core.compression=1 add zeros
tree=$(git -C huge write-tree)
gammafs pack --git huge "$tree" -o huge.gamma 2>/dev/null
for state in loose packed; do
    /usr/bin/time -f %M -o peak "$GAMMAFS" verify huge.gamma --git huge "$tree" -j1 >/dev/null
    # A sanitizer's own memory would hide the difference.
    grep -qa '__[at]san_init' "$GAMMAFS" || (($(cat peak) < 65536)) ||
        fail "$(cat peak) KiB for a $state blob"
    git -C huge -c pack.compression=1 repack -adq
done
