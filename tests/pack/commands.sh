#!/bin/bash
# The command line of pack, ls, cat and info: output, messages and exit statuses.
docs=$(dirname "$(readlink -f "$0")")/../../docs
# shellcheck source=tests/support/common.sh
source "$(dirname "$0")/../support/common.sh"
umask 022

mkdir -p tree/v9/src tree/v10/src
printf 'hello world\n' | tee tree/v9/src/a.c >tree/v10/src/a.c
printf 'new\n' >tree/v10/b
ln -s src tree/v10/folder
ln -s ../../outside tree/v10/outside
ln -s loop tree/v10/loop
printf '>one\nACGT\nTTGG\n' >tree/v9/x.fa
chmod 4755 tree/v10/b
touch -d '2001-02-03 04:05:06 UTC' tree/v10/b

expect_output "pack writes no data" "" gammafs pack tree -o image.gamma 2>err
grep -Eqx '4 files, 43 B -> [0-9.]+ kB image \([0-9.]+x\) in [0-9.]+ s' err || fail "$(cat err)"

# Help and usage.
gammafs --version | grep -Eqx 'gammafs [0-9.]+' || fail "--version"
for command in pack add remove ls cat info; do
    [[ $(gammafs --help) == *"  $command "* ]] || fail "--help lacks $command"
    [[ $(gammafs $command --help) == "Usage: gammafs $command "* ]] || fail "$command --help"
    expect_failure 2 "gammafs $command --help" gammafs $command
    expect_failure 2 "unknown option '--nonsense'" gammafs $command --nonsense
    expect_failure 2 "unknown option '-Z'" gammafs $command -Zh
done
expect_failure 2 "Usage:" gammafs
expect_failure 2 "unknown command 'nonsense'" gammafs nonsense
expect_failure 2 "-o IMAGE" gammafs pack tree
expect_failure 2 "'-o' needs a value" gammafs pack tree -o
expect_failure 2 "'--raw=yes'" gammafs pack tree -o new.gamma --raw=yes
expect_failure 2 "fast, default or best" gammafs pack tree -o new.gamma --level 9
expect_failure 2 "power of two" gammafs pack tree -o new.gamma --leaf 3
expect_failure 2 "--leaf needs a size" gammafs pack tree -o new.gamma --leaf 0
expect_failure 2 "--memory needs a size" gammafs pack tree -o new.gamma --memory 99999999999T
expect_failure 2 "at least 16M" gammafs pack tree -o new.gamma --memory 512
expect_failure 2 "number of threads" gammafs pack tree -o new.gamma -j -1
expect_failure 2 "nonsense" gammafs pack tree -o new.gamma --attractor nonsense
expect_failure 2 "--tags needs --git" gammafs pack tree -o new.gamma --tags
expect_failure 2 "--git needs" gammafs pack --git tree -o new.gamma

# Failures name the file and the cause, and leave nothing.
expect_failure 1 "missing: No such file" gammafs pack missing -o new.gamma
expect_failure 1 "missing: cannot create" gammafs pack tree -o missing/new.gamma
expect_failure 1 "--force" gammafs pack tree -o image.gamma
expect_failure 1 "is a directory" gammafs pack tree -o tree --force
mkfifo pipe
expect_failure 1 "special file" gammafs pack tree -o pipe --force
tar -cf tree.tar tree
expect_failure 1 "its own source" gammafs pack tree.tar -o tree.tar --force
expect_failure 1 "tree.tar" gammafs ls tree.tar
expect_failure 1 "missing.gamma" gammafs info missing.gamma
[ ! -e new.gamma ] || fail "a failed pack left an image"

# Messages must not land in a file that took the place of a closed stream.
gammafs pack tree -o closed.gamma >&- 2>&- <&-
cmp image.gamma closed.gamma

gammafs pack tree --write-text text 2>/dev/null
expect_equal "the text" "$(gammafs info --json image.gamma | jq .text_bytes)" "$(stat -c %s text)"
cmp <(head -c 18 text) <(printf 'new\n\0hello world\n\0')

# ls
expect_output "ls" $'v9\nv10' gammafs ls image.gamma
expect_output "ls -R" $'src\nsrc/a.c\nx.fa' gammafs ls -R image.gamma v9/
expect_equal "ls -l" "-rwsr-xr-x 1 $(id -u) $(id -g) 4 2001-02-03 04:05:06 v10/b" \
    "$(gammafs ls -l image.gamma v10/b | tr -s ' ')"
[[ $(gammafs ls -l image.gamma v10/folder) == l*" v10/folder -> src" ]] || fail "ls -l of a symlink"
expect_output "ls --json" $'src directory\nsrc/a.c file\nx.fa file' \
    eval "gammafs ls -R --json image.gamma v9 | jq -r '.path + \" \" + .type'"
expect_output "a symlink in JSON" "[\"symlink\",3,\"0777\",1,$(id -u),\"src\"]" \
    eval "gammafs ls --json image.gamma v10/folder | jq -c '[.type, .size, .mode, .links, .uid, .target]'"
expect_failure 1 "v11: no such file" gammafs ls image.gamma v11

# cat
expect_output "cat" "hello world" gammafs cat image.gamma v10/folder/a.c
expect_output "--range" "lo w" gammafs cat image.gamma v9/src/a.c --range 3:4
expect_output "--range to the end" "world" gammafs cat image.gamma v9/src/a.c --range 6:
expect_output "--range past the end" "" gammafs cat image.gamma v9/src/a.c --range 1T:5
expect_output "--region" $'>one:3-6\nGTTT' gammafs cat image.gamma v9/x.fa --region one:3-6
expect_failure 2 "OFFSET:LENGTH" gammafs cat image.gamma v9/src/a.c --range 3
expect_failure 1 "is a directory" gammafs cat image.gamma v9
expect_failure 1 "out of the image" gammafs cat image.gamma v10/outside
expect_failure 1 "too many levels" gammafs cat image.gamma v10/loop
into_full_disk() {
    gammafs "$@" >/dev/full
}
expect_failure 1 "No space left" into_full_disk cat image.gamma v10/b
expect_failure 1 "No space left" into_full_disk ls image.gamma

# info
expect_equal "info --json" "[3,4,43,$(stat -c %s image.gamma),true]" \
    "$(gammafs info image.gamma --json | jq -c '[.format_version, .files, .bytes, .image_bytes,
        (.sections | add) == .image_bytes and .attractor_size * .leaf_bytes * .leaves > 0]')"
expect_equal "info --snapshots --json" '[["v9",2,27,2,27],["v10",2,16,1,4]]' \
    "$(gammafs info image.gamma --snapshots --json | jq -c '[.snapshots[] | [.[]]]')"
# shellcheck disable=SC2016 # The backquotes are Markdown.
sample=$(sed -n '/^\$ gammafs info notes.gamma --snapshots$/,/^```$/ { /^[$`]/!p }' "$docs/commands.md")
expect_output "the sample in commands.md" "$sample" gammafs info image.gamma --snapshots
[[ $(gammafs info image.gamma) == *ratio*γ*"w = "*"% #"* ]] || fail "info"

# Names reach a parser unambiguous, and a terminal harmless.
mkdir odd
touch odd/$'a\nb\\c"' odd/$'e\033[31m\xc2\x9b\xff'
gammafs pack odd -o odd.gamma 2>/dev/null
expect_equal "escapes" 'a\nb\\c"' "$(gammafs ls odd.gamma | sed -n 1p)"
gammafs ls -0 odd.gamma | cmp - <(cd odd && printf '%s\0' *)
expect_equal "names in JSON" $'a\nb\\c"\n'"$(cd odd && printf %s e* | base64)" \
    "$(gammafs info odd.gamma --json --snapshots | jq -r '.snapshots[] | .name // .name_base64')"
on_terminal() {
    timeout 60 script -qec "$(printf '%q ' "$GAMMAFS" "$@")" /dev/null </dev/null
}
[[ $(on_terminal ls odd.gamma) == *'e\x1b[31m\xc2\x9b\xff'* ]] || fail "ls on a terminal"
[[ $(NO_COLOR='' on_terminal info odd.gamma) == *$'\033'* ]] || fail "no colour on a terminal"
plain=$(NO_COLOR=1 on_terminal info odd.gamma)
[[ $plain == *ratio* && $plain != *$'\033'* ]] || fail "colour despite NO_COLOR"
