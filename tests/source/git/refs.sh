#!/bin/bash
# --all keeps every commit and ref that git lists, `add` moves the refs, and a revision is git's.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$0")/helpers.sh"

clock=1700000000
# commit TEXT: one more commit in repo, an hour after the last.
commit() {
    echo "$1" >repo/file
    git -C repo add -A
    GIT_COMMITTER_DATE="$((clock += 3600)) +0000" git -C repo commit -qm "$1"
}

# refs_of IMAGE: each ref in the column of `snapshots`, and the ID in its folder's name.
refs_of() {
    gammafs snapshots "$1" | awk -F'\t' '$6 != "-" {
        for (count = split($6, refs, ", "); count > 0; count--) print refs[count], substr($1, 8) }' |
        sort
}

# The same from git, which shortens the name of origin/HEAD only in later releases.
refs_in_git() {
    local name short
    {
        git -C repo for-each-ref --format='%(refname) %(refname:short)' refs/{heads,remotes,tags}
        echo HEAD HEAD
    } | while read -r name short; do
        [ "$short" != origin ] || short=origin/HEAD
        echo "$short $(git -C repo rev-parse --short=12 "$name^{commit}")"
    done | sort
}

# expect_revision IMAGE REVISION [FOLDER]: it is the commit that git takes it for.
expect_revision() {
    expect_output "the revision $2" "$(git -C repo show "$2:file" 2>/dev/null)" \
        gammafs cat "$1" "${3:-}.at/${2//\//%2F}/file"
}

git init -q repo
git -C repo config core.warnAmbiguousRefs false
commit one && git -C repo tag v1
commit two && git -C repo tag -am note v2 && git -C repo tag -am nested nested v2 2>/dev/null
for branch in left right fix/deep/50%; do
    git -C repo checkout -qb "$branch" v1
    echo "$branch" >"repo/${branch%%/*}"
    commit "$branch"
done
git -C repo checkout -q main
git -C repo update-ref HEAD "$(git -C repo commit-tree -m octopus -p main -p left -p right 'main^{tree}')"
git -C repo checkout -q --orphan pages && commit 'another root'
git -C repo checkout -q --detach v1 && commit 'only a remote branch'
git -C repo update-ref refs/remotes/origin/main HEAD
git -C repo symbolic-ref refs/remotes/origin/HEAD refs/remotes/origin/main
commit 'only a pull request' && git -C repo update-ref refs/pull/1/head HEAD
git -C repo checkout -q main && commit three
git -C repo branch v1 left
git -C repo branch 2023-11-15 right
digits=$(git -C repo rev-parse --short=8 main)
git -C repo branch "$digits" pages
git -C repo tag $'wide\xc2\x9b' v2

gammafs pack --git repo --all -o all.gamma 2>/dev/null
expect_equal "the commits" "$(git -C repo rev-list --branches --remotes --tags | cut -c-12 | sort)" \
    "$(gammafs ls all.gamma | cut -d- -f2 | sort)"
gammafs pack --git repo --commits -o main.gamma 2>/dev/null
expect_equal "the names that --commits gives" '' \
    "$(comm -23 <(gammafs ls main.gamma | sort) <(gammafs ls all.gamma | sort))"
git -C repo config core.warnAmbiguousRefs true
expect_equal "the refs" "$(refs_in_git | sed 's|^tags/v1 |v1 |' | sort)" "$(refs_of all.gamma)"
for revision in HEAD main v1 heads/v1 tags/v1 refs/heads/v1 nested fix/deep/50% origin origin/main \
    2023-11-15 "$digits" HEAD~1^3 left^; do
    expect_revision all.gamma "$revision"
done
expect_equal "a path after a remote branch" $'M\t.' "$(gammafs diff all.gamma origin/main/file main/file)"
expect_output "a date follows HEAD" two gammafs cat all.gamma .at/2023-11-15T04:00:00Z/file
expect_equal "ancestors" "$(git -C repo rev-list fix/deep/50% | cut -c-12 | sort)" \
    "$(gammafs snapshots all.gamma --ancestors fix/deep/50% | cut -c8-19 | sort)"
expect_revision main.gamma v2
expect_failure 1 'names no snapshot' gammafs cat main.gamma .at/pages/file

for revision in tags/v1 right pages; do
    expect_equal "the refs that contain $revision" \
        "$(git -C repo for-each-ref --contains "$revision" --format='%(refname:short)' refs/{heads,remotes,tags} |
            sed 's|^tags/||; s|^origin$|origin/HEAD|' | sort)" \
        "$(gammafs snapshots all.gamma --contains "$revision" | grep -avx HEAD | sort)"
done
expect_equal "as JSON" "HEAD main" \
    "$(gammafs snapshots all.gamma --contains main --json | jq -r .ref | xargs)"
expect_failure 1 'names no snapshot' gammafs snapshots all.gamma --contains nothing
gammafs verify all.gamma --git repo --all >/dev/null

# No ref hides `latest`, or all digits of a commit's name.
whole=$(git -C repo rev-parse left)
git -C repo update-ref "refs/heads/$whole" right
git -C repo branch latest v2
expect_failure 1 'refs%2Fheads%2Flatest is absent in the image' gammafs verify all.gamma --git repo --all
gammafs add all.gamma --git repo --all 2>notices
grep -q '2 new, 0 moved, 0 deleted' notices || fail "only refs are new: $(<notices)"
expect_revision all.gamma "$whole"
expect_revision all.gamma heads/latest
refs_of all.gamma | grep -q '^heads/latest ' || fail "a branch named latest is not listed"
git -C repo update-ref -d "refs/heads/$whole"
git -C repo branch -qD latest v1

# A force push, a deleted branch and a moved tag.
gammafs ls all.gamma | sort >before
git -C repo reset -q --hard HEAD~1 && commit 'three again'
git -C repo branch -qD fix/deep/50% && git -C repo branch fix v2
git -C repo tag -f v2 right >/dev/null
cp all.gamma rebuilt.gamma
gammafs add all.gamma --git repo --all 2>/dev/null
gammafs add rebuilt.gamma --git repo --all --level fast 2>/dev/null
for image in all.gamma rebuilt.gamma; do
    expect_equal "the moved refs of $image" "$(refs_in_git)" "$(refs_of "$image")"
    expect_equal "lost commits" '' "$(comm -23 before <(gammafs ls "$image" | sort))"
    gammafs verify "$image" --git repo --all >/dev/null 2>notices
    grep -q 'keeps 2 commits that no ref' notices || fail "verify: $(<notices)"
done
cp all.gamma unchanged.gamma
gammafs add all.gamma --git repo --all 2>/dev/null
cmp all.gamma unchanged.gamma
gammafs add main.gamma --git repo --commits 2>/dev/null
expect_revision main.gamma HEAD
gammafs compact all.gamma 2>/dev/null
gammafs remove all.gamma --everywhere left 2>/dev/null
expect_equal "the refs after a rewrite" "$(refs_in_git)" "$(refs_of all.gamma)"

# A dropped commit takes its refs with it.
gammafs remove all.gamma .at/origin 2>/dev/null
gammafs prune all.gamma --snapshots pages --snapshots main --keep-last 1 --no-compact >/dev/null 2>&1
expect_equal "the refs that stay" "$(refs_in_git | grep -av "^origin/\|^pages \|^$digits ")" \
    "$(refs_of all.gamma)"
gammafs verify all.gamma >/dev/null

# Each project has its own refs.
git clone -q repo other && release other v9
gammafs add projects.gamma --git repo --all --as first 2>/dev/null
gammafs add projects.gamma --git other --all --as second 2>/dev/null
git -C repo branch -f left v1 && git -C repo branch -qD fix
gammafs add projects.gamma --git repo --all --as first 2>/dev/null
expect_revision projects.gamma left first/
expect_failure 1 'names no snapshot' gammafs cat projects.gamma first/.at/fix/file
expect_failure 1 'names no snapshot' gammafs cat projects.gamma first/.at/v9/file
expect_output "a project's refs" $'HEAD\nmain\nv9' gammafs snapshots projects.gamma --contains second/.at/v9
gammafs pack --git other --all -o other.gamma 2>/dev/null
expect_output "a project's commits" "$(gammafs snapshots other.gamma)" gammafs snapshots projects.gamma --under second
gammafs verify projects.gamma --git repo --all --as first >/dev/null
gammafs remove projects.gamma first second/.at/v9 2>/dev/null
expect_failure 1 'names no snapshot' gammafs cat projects.gamma second/.at/HEAD/file
gammafs verify projects.gamma >/dev/null

# The sizes below any folder are those of its files, in the listings and shared trees of each format.
for image in "$helpers"/../../trust/golden/{tree,format_2/history}.gamma main.gamma; do
    gammafs ls -R --json "$image" >entries
    for folder in $(jq -r 'select(.type == "directory") | .path // empty' entries | grep -x '[[:alnum:]/._-]*' | sed -n '1,2p; $p'); do
        expect_equal "the sizes under $folder" \
            "$(jq -s --arg top "$folder/" 'map(select(.type == "file" and (.path // "" | startswith($top))) | .size) | length, add // 0' entries)" \
            "$(gammafs snapshots "$image" --under "$folder" --json | jq -s '(map(.files) | add // 0), (map(.bytes) | add // 0)')"
    done
done

# What cannot be kept is named.
git -C other tag blob "$(git -C other rev-parse HEAD:file)"
git -C other branch "$(printf 'long/%.0s' {1..40})name"
gammafs pack --git other --all -o odd.gamma 2>notices
grep -q 'refs/tags/blob names no commit' notices || fail "a tag of a file: $(<notices)"
grep -q 'long/name is left out' notices || fail "a long name: $(<notices)"
git init -q empty
expect_failure 1 'no branch or tag has a commit' gammafs pack --git empty --all -o none.gamma
expect_failure 2 '--all needs --git' gammafs pack repo --all -o none.gamma

tip=$(git -C repo rev-parse main)
seq -f "$tip refs/tags/build/%05g" 10000 >repo/.git/packed-refs
gammafs pack --git repo --all -o many.gamma 2>/dev/null
expect_equal "10,000 refs" 10000 "$(gammafs snapshots many.gamma --contains main | grep -c '^build/')"
expect_revision many.gamma build/07777

# An add takes the parents of old commits from the image, and asks git about what that leaves open.
git init -q old
for number in {1..12}; do release old "v$number"; done
gammafs pack --git old --all -o whole.gamma 2>/dev/null
git -C old replace --graft v6
gammafs pack --git old --commits -o cut.gamma 2>/dev/null
git -C old replace -d v6 >/dev/null
gammafs add cut.gamma --git old --commits 2>/dev/null
expect_equal 'the commits behind a deleted graft' "$(git -C old rev-list HEAD | cut -c-12 | sort)" \
    "$(gammafs ls cut.gamma | cut -d- -f2 | sort)"
mapfile -t folders < <(gammafs ls whole.gamma)
gammafs remove whole.gamma "${folders[1]}" "${folders[4]}" "${folders[5]}" 2>/dev/null
git -C old merge -q --no-ff -m merge "$(git -C old commit-tree -p v3 -m side 'v3^{tree}')"
gammafs add whole.gamma --git old --commits 2>/dev/null
gammafs pack --git old --commits -o fresh.gamma 2>/dev/null
expect_equal 'the names after gaps and a merge' "$(gammafs ls fresh.gamma)" "$(gammafs ls whole.gamma)"
rm -f "old/.git/objects/$(git -C old rev-parse v2 | sed 's|..|&/|')"
release old v13
gammafs add whole.gamma --git old --commits 2>/dev/null
expect_equal 'a commit after one that git has lost' "000015-$(git -C old rev-parse v13 | cut -c-12)" \
    "$(gammafs ls whole.gamma | tail -1)"
