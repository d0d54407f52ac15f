#!/bin/bash
# A name means what it means to git: odd tags, expressions, replace refs, grafts, shallow clones.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

git init -q repo
mkdir repo/a..b repo/$'line\nbreak'
echo dots >repo/a..b/file
echo break >repo/$'line\nbreak'/file
tags=(old@ @ -x --all HEAD 'a{b}' v1 v2 v3)
for tag in "${tags[@]}"; do release repo "$tag" 2>/dev/null; done

# A tag is a name, however much it looks like an expression or an option.
unpack --git repo --tags
for tag in "${tags[@]}"; do
    expect_equal "the tag $tag" "$tag" "$(cat "actual/$tag/version")"
done
expect_refusal 'two revisions would share the folder @' --git repo --tags @
git -C repo update-ref -d refs/tags/HEAD
git -C repo update-ref -d refs/tags/@
gammafs pack -o dashes.gamma --git repo -- -x --all --all..v1 2>/dev/null
expect_equal 'a revision with dashes' --all "$(gammafs cat -- dashes.gamma --all/version)"
for revision in --output=written --help $'--output=written\n'; do
    expect_failure 1 'repo: --' gammafs pack -o refused.gamma --git repo -- "$revision"
done
[[ ! -e written && ! -e repo/written ]] || fail 'git took a revision for an option'

unpack --git repo @ @~1 '@^^' 'main@{1}' 'v3^{}' old@
for revision in @ @~1 '@^^' 'main@{1}' 'v3^{}' old@; do
    expect_checkout repo "$revision" "$revision"
done
unpack --git repo :/v1 HEAD:a..b HEAD:$'line\nbreak'
expect_equal 'a search and two paths' 'v1 dots break' \
    "$(cat actual/:%2Fv1/version actual/HEAD:a..b/file actual/HEAD:$'line\nbreak'/file | xargs)"
for range in @~2..@ v1.. v1... ...v1; do expect_range repo "$range"; done
for revision in '' .. ^v1 v1..absent 'v1^{tree}..v2' $'v1\nv2' $'v1\r' '@{upstream}' \
    "$(git -C repo rev-parse v1) commit 5"; do
    expect_refusal 'repo: ' --git repo "$revision"
done

# Replace refs, of a commit, of a tree, and of a blob through a chain.
git clone -q repo replaced
git -C replaced replace v1 old@
git -C replaced replace 'v2^{tree}' 'old@^{tree}'
middle=$(echo middle | git -C replaced hash-object -w --stdin)
git -C replaced replace v3:version "$middle"
git -C replaced replace "$middle" "$(echo last | git -C replaced hash-object -w --stdin)"
unpack --git replaced v1 v2 v3
expect_equal 'replaced objects' 'old@ old@ last' "$(cat actual/v[123]/version | xargs)"
for tag in v1 v2 v3; do expect_checkout replaced "$tag" "$tag"; done
GIT_NO_REPLACE_OBJECTS=1 unpack --git replaced v1 v2 v3
expect_equal GIT_NO_REPLACE_OBJECTS 'v1 v2 v3' "$(cat actual/v[123]/version | xargs)"
git -C replaced config core.useReplaceRefs false
unpack --git replaced v1 v2 v3
expect_equal core.useReplaceRefs 'v1 v2 v3' "$(cat actual/v[123]/version | xargs)"

# Three ways to give v2 other parents than it names. The objects behind it are all still there.
v2=$(git -C repo rev-parse v2)
for way in replace graft shallow; do
    git clone -q repo "$way"
    case $way in
    replace) git -C "$way" replace --graft v2 ;;
    graft) mkdir -p "$way/.git/info" && echo "$v2" >"$way/.git/info/grafts" ;;
    shallow) echo "$v2" >"$way/.git/shallow" ;;
    esac
    git -C "$way" config advice.graftFileDeprecated false
    expect_range "$way" old@..v3
    expect_equal "the numbers after a $way" '000002 000003' "$(folders | sed 's/-[0-9a-f]*//g')"
    expect_refusal 'no such revision' --git "$way" v3~2
done
