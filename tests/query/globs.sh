#!/bin/bash
# Globs with a '/' choose the files that the shell's own expansion gives.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
shopt -s globstar nullglob

mkdir -p tree/{v1,v2}/{src/deep/er,deps/lua/src,deps/luajit} tree/src
find tree -type d | while IFS= read -r directory; do
    echo hit | tee "$directory"/{a.c,b.h} >/dev/null
done
gammafs pack tree -o tree.gamma

# expand TOP GLOB: the paths below TOP that match from there, or from one of its children.
expand() (
    cd "tree/$1"
    # shellcheck disable=SC2086,SC2231 # The glob is to be expanded.
    for path in $2 */$2; do
        if [ -e "$path" ]; then echo "${path%/}"; fi
    done
)

# expect_files TOP OPTION...: the files on the standard input, in any order.
expect_files() {
    local status=0
    sort -u >expected
    gammafs search -l --under "/$1" "${@:2}" hit tree.gamma >found || status=$?
    expect_equal "the status of ${*:2}" "$([ -s expected ] && echo 0 || echo 1)" "$status"
    sort found | diff expected - || fail "${*:2} under /$1"
}

# files_below TOP: the files at and below the paths on the standard input.
files_below() {
    (cd "tree/$1" && xargs -r -I{} find {} -type f) | sort -u
}

# only TEST TOP: those paths on the standard input that pass the test.
only() {
    while IFS= read -r path; do
        if test "$1" "tree/$2/$path"; then echo "$path"; fi
    done
}

for top in '' v1; do
    (cd "tree/$top" && find . -type f -printf '%P\n') | sort >all
    for glob in 'src/*.c' 'src/*' 'v1/src/a.c' 'deps/lua' 'deps/lua*/?.[ch]' '*/src' 'src/**/*.h' \
        '**/src/a.c' 'deps/**/src' '**/deep/**/b.h' 'lua/src' 'no/such'; do
        expand "$top" "$glob" >matched
        only -f "$top" <matched | expect_files "$top" --include "$glob"
        files_below "$top" <matched | comm -23 all - | expect_files "$top" --exclude "$glob"
        only -d "$top" <matched | files_below "$top" | comm -23 all - |
            expect_files "$top" --exclude-dir "$glob"
        only -f "$top" <matched | expect_files "$top" -g "$glob"
        files_below "$top" <matched | comm -23 all - | expect_files "$top" -g "!$glob"
    done
done

printf '%s\n' src/a.c | expect_files v1 --include ./src/a.c
printf '%s\n' src/a.c | expect_files v1 --include /src//a.c
grep -v ^deps/lua/ all | expect_files v1 --exclude-dir deps/lua/
grep ^deps/lua/ all | expect_files v1 --include 'deps/lua/**'
grep src/ all | expect_files v1 --include src/
grep '\.c$' all | expect_files v1 --include '[^/].c'
printf '%s\n' src/a.c | expect_files v1 --include 'src/*' --exclude '*.h'

# The rules of ripgrep's -g: braces, the last glob that matches, and directories.
printf '%s\n' src/{a.c,b.h,deep/a.c,deep/b.h} | expect_files v1 -g 'src/{,deep/}*.{c,{g,h}}'
grep '\.c$' all | grep -v deps/ | expect_files v1 -g '*.c' -g '!deps'
grep '\.c$' all | expect_files v1 -g '!a*' -g '*.c'
grep -v src/ all | expect_files v1 -g '!src/' -g '!a.c/'
grep '\.h$' all | grep -v deep | expect_files v1 -g '*.h' --exclude-dir deep
expect_files v1 -g src </dev/null
expect_files v1 -g '\{a,b\}.c' </dev/null

# A glob that matches nothing gets a note, whether or not its files have hits.
# notes NOTE OPTION...
notes() {
    gammafs search "${@:2}" absent tree.gamma 2>notes || (($? == 1)) || fail "search ${*:2}"
    expect_equal "the notes of ${*:2}" "${1:+gammafs: }$1" "$(cat notes)"
}
notes '' --include '*.c' --include deep/ --exclude deps/lua --exclude-dir er -g '*.{c,x}' -g '!deps'
notes '' -g '!*' -g src/ -g '**/er/*.h'
notes "--include '*.x' matches no file" --include '*.c' --include '*.x'
notes "--include '*.{c,h}' matches no file; only -g expands braces" --include '*.{c,h}'
notes "--include 'lua/deps/a.c' matches no file" --include lua/deps/a.c
notes "--exclude 'deps' matches no file; for the files below a directory, end the glob with a /" \
    --exclude deps
notes "--exclude-dir 'a.c' matches no directory; to skip a file, use --exclude" --exclude-dir a.c
notes "--exclude-dir 'deps' matches no directory" --exclude-dir deps --under src
notes "--exclude-dir 'deps' matches no directory" --exclude-dir deps --snapshots src
notes "the glob 'src' matches no file; for the files below a directory, write DIRECTORY/**" -g src
notes "the glob '' matches no file" -g ''

# A tree 1,600 deep, with a file at each depth. A search that retraced each path would time out.
path=deep
for depth in {1..1600}; do
    printf '%s/f%d\0' "$path" "$depth"
    path+=/d
done >deep_files
mkdir -p "$path"
while IFS= read -r -d '' path; do echo hit >"$path"; done <deep_files
gammafs pack deep -o deep.gamma
# deep_count COUNT OPTION...: a count and a list of files take different ways through the tree.
deep_count() {
    expect_equal "the count of ${*:2}" "$1" "$(gammafs search -c "${@:2}" hit deep.gamma)"
    expect_equal "the files of ${*:2}" "$1" "$(gammafs search -l "${@:2}" hit deep.gamma | wc -l)"
}
deep_count 160 -g '*7'
deep_count 1597 --include 'd/**/d/**/d/f*'
deep_count 2 --include 'd/d/f*'
deep_count 3 --exclude d/d/d
deep_count 1599 --include d/
deep_count 1600 --exclude '**/d/**/x'

# One revision whose subtrees repeat, so that it has a billion files.
git init -q --bare repeats
tree=$(printf '100644 blob %s\tf\n' "$(echo hit | git -C repeats hash-object -w --stdin)" |
    git -C repeats mktree)
for _ in {1..3}; do
    tree=$(printf "040000 tree $tree\t%d\n" {1..1000} | git -C repeats mktree)
done
commit=$(git -C repeats -c user.name=t -c user.email=t@example.org commit-tree -m one "$tree")
git -C repeats tag one "$commit"
gammafs pack --git repeats one -o repeats.gamma
expect_equal "the count in one revision" 1000000000 "$(gammafs search -c hit repeats.gamma)"
expect_equal "the files in one revision" '' "$(gammafs search -l -g '*.c' hit repeats.gamma || :)"
expect_equal "the lines in one revision" '' "$(gammafs search -nv hit repeats.gamma || :)"

# A scope too large to walk: 40 revisions of 1,000 files.
git init -q repository
{
    printf 'blob\nmark :1\ndata 4\nhit\n'
    for revision in {1..40}; do
        printf 'commit refs/heads/main\ncommitter t <t@example.org> %d +0000\ndata 0\n' "$revision"
        ((revision > 1)) || printf 'M 644 :1 src/%d.c\n' {1..1000}
    done
} | git -C repository fast-import --quiet
gammafs pack --git repository --commits=main -o tree.gamma --force
notes '' --include 'src/99?.c'
notes "--include 'scr/*.c' matches no file" --include 'scr/*.c'
