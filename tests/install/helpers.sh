# shellcheck shell=bash
# What the tests of installing and of the scripts in tools/ share.
source "$(dirname "${BASH_SOURCE[0]}")/../support/common.sh"

# code_blocks LANGUAGE PAGE [SECTION]: the examples of a page of the manual, or of one section.
code_blocks() {
    sed -n "${3:+/^## $3\$/,/^## /}p" "$SOURCE_ROOT/docs/$2" |
        sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/ { /^\`\`\`/!p }"
}

list_commands() {
    gammafs --help | awk '/^Commands:/ { on = 1; next } !NF { on = 0 } on { print $1 }'
}

# list_options COMMAND: every spelling that starts a line of its --help.
list_options() {
    gammafs "$1" --help | grep -oE '^ +(-[[:alnum:]],? )?(--[a-z-]+)?' |
        grep -oE -- '-[[:alnum:]-]+' | sort -u
}

# make_releases FOLDER COUNT: snapshots 1.1, 1.2 and so on. Every third lacks zslDelete.
make_releases() {
    local number
    for ((number = 1; number <= $2; number++)); do
        mkdir -p "$1/1.$number/src"
        {
            seq -f "int function_%g(struct list *list, long score);" "$number" $((number + 300))
            ((number % 3 == 0)) || echo "int zslDelete(release $number); /* zslDelete */"
        } >"$1/1.$number/src/list.c"
        echo "notes of release $number" >"$1/1.$number/README"
    done
}

# Runs the commands for shards in docs/commands.md on $hosts, and compares with one image of
# everything. It leaves `search_shards` in function.sh.
check_shard_recipes() {
    make_releases releases 11
    gammafs pack releases -o whole.gamma
    # Shards of one snapshot: more than nine, and some without a hit.
    export per_shard=1 pattern='zslDelete(release '
    code_blocks sh commands.md Shards >recipes.sh
    bash -euo pipefail recipes.sh

    expect_equal shards 11 "$(find shards -name '*.gamma' | wc -l)"
    expect_equal count 8 "$(<count)"
    (cd releases && grep -rFob "$pattern" -- *) | cut -d: -f1,2 | sort -V | cmp - hits
    cmp hits sorted-hits
    gammafs search -n "$pattern" whole.gamma | cmp - lines
    gammafs search --summary "$pattern" whole.gamma | cmp - summary

    mv shards/5.gamma fifth.gamma
    echo 'no image' >shards/5.gamma
    sed -n '/^search_shards() {/,/^}/p' recipes.sh >function.sh
    expect_failure 1 shards/5.gamma bash -c 'source function.sh; search_shards'
    mv fifth.gamma shards/5.gamma
}

# copy_sources FOLDER: the project as a source tarball has it.
copy_sources() {
    mkdir "$1"
    tar -cC "$SOURCE_ROOT" --anchored --exclude=./.git --exclude='./build*' . | tar -xC "$1"
}

# make_repository FOLDER: the project, in a repository with two commits.
make_repository() {
    copy_sources "$1"
    local git=(git -C "$1" -c user.name=test -c user.email=)
    "${git[@]}" init -q
    "${git[@]}" add index
    "${git[@]}" commit -qm 'Add the library'
    "${git[@]}" add .
    "${git[@]}" commit -qm 'Add the rest'
}
