#!/bin/bash
# Revisions and selections of snapshots against git: names, dates, ancestors, .at and --each.
# shellcheck source=tests/source/git/helpers.sh
. "$(dirname "$(realpath "$0")")/helpers.sh"
export TZ=UTC

# commit DAY PARENT...: tags a commit of that day of January as vDAY. Its one file holds the day.
commit() {
    local blob tree parents=()
    blob=$(echo "day $1" | git -C repo hash-object -w --stdin)
    tree=$(printf '100644 blob %s\tday\n' "$blob" | git -C repo mktree)
    for parent in "${@:2}"; do parents+=(-p "v$parent"); done
    git -C repo tag "v$1" "$(GIT_COMMITTER_DATE="2024-01-$1 12:00 +0000" \
        git -C repo commit-tree "$tree" "${parents[@]}" -m "$1")"
}
git init -q repo
commit 10 && commit 11 10 && commit 13 10 && commit 12 && commit 15 11 13 12 && commit 16 15
git -C repo update-ref HEAD v16
git -C repo tag stable/1 v11
gammafs pack --git repo --commits -o commits.gamma 2>/dev/null
gammafs pack --git repo --tags -o tags.gamma 2>/dev/null
id() { git -C repo rev-parse "$1"; }

for revision in HEAD HEAD~2 'HEAD~^2' 'HEAD^^3' "$(id v13)" "$(id v12 | cut -c-7 | tr a-f A-F)"; do
    expect_output "$revision" "$(git -C repo show "$revision:day")" gammafs cat commits.gamma ".at/$revision/day"
done
expect_output "a date follows first parents" 'day 11' gammafs cat commits.gamma .at/2024-01-14/day
expect_output "a date among tags" 'day 13' gammafs cat tags.gamma .at/2024-01-14/day
expect_output "a day counts whole" 'day 15' gammafs cat tags.gamma .at/2024-01-15/day
expect_output "a tag by its commit" 'day 13' gammafs cat tags.gamma ".at/$(id v13)/day"
expect_output "a tag with a slash" 'day 11' gammafs search -h day tags.gamma --snapshots stable/1
expect_output "--under" 'day:day 16' gammafs search -o 'day 16' commits.gamma --under .at/latest
expect_equal diff $'M\t.' "$(gammafs diff tags.gamma stable/1/day 2024-01-16/day)"
expect_output "ls" day gammafs ls commits.gamma .at/HEAD
expect_output "ls .at" "$(printf '%s\n' HEAD main stable%2F1 v1{0,1,2,3,5,6} latest)" gammafs ls commits.gamma .at/
[[ $(gammafs ls -l tags.gamma .at) == l*' latest -> ../v16'$'\n'* ]] || fail "ls -l .at"
gammafs extract tags.gamma out .at/2024-01-12/day
expect_output "extract" 'day 12' cat out/v12/day
expect_failure 1 'write .at/HEAD/day' gammafs cat commits.gamma HEAD/day
expect_failure 1 'earlier than every snapshot' gammafs cat commits.gamma .at/2024-01-09/day
expect_failure 1 'is not in the image' gammafs cat commits.gamma .at/HEAD~4/day
expect_failure 1 'names no snapshot' gammafs cat commits.gamma ".at/$(id v13 | cut -c-6)/day"

days() { gammafs search -h day "$@" | cut -c5- | sort | xargs; }
logged() { git -C repo log --format=%s "$@" | sort | xargs; }
expect_equal "--ancestors" "$(logged v13)" "$(days commits.gamma --ancestors "$(id v13)")"
expect_equal "--ancestors of a merge" "$(logged v15)" "$(days commits.gamma --ancestors HEAD^)"
expect_equal "--ancestors twice" "$(logged v12 v13)" "$(days tags.gamma --ancestors v12 --ancestors v13)"
expect_equal "dates" '11 12 13' "$(days commits.gamma --since 2024-01-11 --until 2024-01-13)"
expect_equal "all at once" 13 "$(days commits.gamma --since 2024-01-10T12:01 --ancestors 'HEAD^^2')"
expect_equal "no snapshot left" 0 "$(gammafs search -c day commits.gamma --since 2025-01-01 2>&1)"
expect_failure 2 '--since' gammafs search day commits.gamma --since yesterday
expect_failure 2 'is later than' gammafs search day commits.gamma --since 2025-01-01 --until 2024-01-01
gammafs pack --git repo v12 v16 -o gaps.gamma 2>/dev/null
expect_failure 2 'pack with --commits' gammafs search day gaps.gamma --ancestors v16

# Snapshots that never saw git, in two projects. One has a real .at, and names that are like commits.
odd_name=$'t\two'
mkdir -p all/{one,"$odd_name"}/{1.0,1.1,2.0} all/odd/{.at/latest,000001-abcdef012345,000002-abcdef012399}
for folder in all/{one,"$odd_name"}/*; do echo "day ${folder##*/}" >"$folder/day"; done
echo real >all/odd/.at/latest/day
touch -d 2020-01-01 all/one/1.0 && touch -d 2022-01-01 all/one/1.1 && touch -d 2021-01-01 all/one/2.0
gammafs pack all -o all.gamma 2>/dev/null
expect_output "a date by mtime" 'day 2.0' gammafs cat all.gamma one/.at/2021-06-01/day
expect_output "a real .at" real gammafs cat all.gamma odd/.at/latest/day
expect_failure 2 'it may be 000001-abcdef012345 or 000002-abcdef012399' \
    gammafs search day all.gamma --under odd --snapshots abcdef0
expect_equal "ancestors without git" '1.0 1.1' "$(days all.gamma --under one --ancestors 1.1)"
expect_output "--each" $'one\t1.0\t2.0\tday\tday\nt\\two\t1.0\t2.0\tday\tday' \
    gammafs search -o --history day all.gamma --each 't*' --each '{one,t*}'
expect_output "--each with a selection" $'one\t2.0/day\nt\\two\t2.0/day' \
    gammafs search -l day all.gamma --each 't*' --each one --snapshots latest
gammafs search --json 1.1 all.gamma --each '*' >json
expect_output "--each in JSON" '["one","t\two"]' jq -sc 'map(.folder)' json
expect_failure 2 "no folder fits 'three'" gammafs search day all.gamma --each three

expect_failure 0 'dates run backwards from 1.1 to 2.0' gammafs search --log day all.gamma --under one
quiet_log() { { gammafs search --log "$@" >/dev/null; } 2>&1; }
expect_output "a log of one series" '' quiet_log day all.gamma --under one --snapshots '1.*'
expect_output "a log without a change there" '' quiet_log -o day all.gamma --under one
expect_output "a log of commits" '' quiet_log day commits.gamma
