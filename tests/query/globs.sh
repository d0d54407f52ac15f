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
