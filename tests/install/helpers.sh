# shellcheck shell=bash
# What the tests of installing and of the scripts in tools/ share.
source "$(dirname "${BASH_SOURCE[0]}")/../support/common.sh"

# code_blocks LANGUAGE PAGE: the examples of a page of the manual.
code_blocks() {
    sed -n "/^\`\`\`$1\$/,/^\`\`\`\$/ { /^\`\`\`/!p }" "$SOURCE_ROOT/docs/$2"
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
