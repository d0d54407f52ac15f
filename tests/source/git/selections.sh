#!/bin/bash
# Repeated --tags and --commits add up, and a log follows the parents that git follows.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"

git init -q repo
for tag in a1 a2 b1; do release repo "$tag"; done
git -C repo checkout -qb side a1
echo side >repo/side
git -C repo add side
git -C repo commit -qm side
git -C repo checkout -q main
git -C repo merge -qm merge side
git -C repo checkout -q side
release repo c1
git -C repo checkout -q main

# pack_repository REPOSITORY ARGUMENT...
pack_repository() {
    gammafs pack -o i.gamma --force --git "$@" 2>said
}

pack_repository repo --tags='a*' --tags='?1' --tags=a2
expect_output 'several globs' $'a1\na2\nb1\nc1' gammafs ls i.gamma
gammafs verify i.gamma --git repo --tags='?1' --tags='a*' >/dev/null
expect_failure 1 "no tag matches 'z*'" gammafs add i.gamma --git repo --tags='a*' --tags='z*'
pack_repository repo --tags='b*'
expect_failure 1 a1 gammafs verify i.gamma --git repo --tags='a*' --tags='b*'

# The commit `side` is the fourth in the history of main, and the second in its own.
for tips in 'main side' 'side main' 'side a2 side'; do
    read -ra tips <<<"$tips"
    pack_repository repo "${tips[@]/#/--commits=}"
    expect_equal "the commits of ${tips[*]}" "$(git -C repo rev-list "${tips[@]}" -- | cut -c-12 | sort)" \
        "$(gammafs ls i.gamma | cut -d- -f2 | sort)"
    gammafs verify i.gamma --git repo "${tips[@]/#/--commits=}" >/dev/null
done
pack_repository repo --commits=main
expect_failure 1 differs gammafs verify i.gamma --git repo --commits=side --commits=main

# expect_log REPOSITORY TIP...: the changes of the file `version` are those that git shows.
expect_log() {
    local tips=("${@:2}")
    pack_repository "$1" "${tips[@]/#/--commits=}"
    expect_equal "the log of $1" \
        "$(git -C "$1" log -p --full-history --format=%H "${tips[@]}" -- version |
            awk '/^[0-9a-f]+$/ { id = substr($0, 1, 12) } /^[+-][a-c]/ { print id, $0 }' | sort)" \
        "$(gammafs search --log -E '^[a-c][0-9]' i.gamma |
            awk -F'\t' '{ print substr($2, 8), $1 $6 }' | sort)"
    gammafs verify i.gamma --git "$1" "${tips[@]/#/--commits=}" >/dev/null
}
git config --global advice.graftFileDeprecated false
for way in replace graft root shallow; do
    cp -r repo "$way"
    case $way in
    replace) git -C "$way" replace --graft b1 a1 ;;
    graft) git -C "$way" rev-parse b1 a1 | xargs >"$way/.git/info/grafts" ;;
    root) git -C "$way" rev-parse a2 >"$way/.git/info/grafts" ;;
    shallow) git -C "$way" rev-parse b1 >"$way/.git/shallow" ;;
    esac
    expect_log "$way" b1 side
done

# An image that was packed before the graft still holds the same commits.
pack_repository repo --commits=b1 --commits=a1
gammafs verify i.gamma --git root --commits=b1 --commits=a1 >/dev/null

printf '%040d\n' 1 >repo/.git/refs/tags/gone
printf 'object %040d\ntype commit\ntag hollow\ntagger a <a> 0 +0000\n\n' 1 |
    git -C repo hash-object -wt tag --stdin >hollow
mv hollow repo/.git/refs/tags
pack_repository repo --tags
expect_equal 'tags of missing objects' 'gone hollow' \
    "$(sed -n 's/.*the tag \(.*\) names the missing object 0*1,.*/\1/p' said | xargs)"
expect_failure 1 'lacks data' gammafs verify i.gamma --git repo --tags
