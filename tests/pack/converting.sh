#!/bin/bash
# The first add to an image of format 1 or 2 converts it, with all its tables. The second appends.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$here/../source/trees.sh"
golden=$here/../trust/golden

# write_night NAME: a file of each kind that has tables of its own.
write_night() {
    mkdir "$1"
    echo "a word of $1" >"$1/plain"
    printf '>%s\nACGUACGUacgu\nACGUACGUacgu\nACGU\n' "$1" >"$1/rna.fa"
    { printf '\xff\xfe' && seq -f "%g of $1" 500 | iconv -t UTF-16LE; } >"$1/wide.txt"
    truncate -s 1M "$1/sparse"
    echo "$1" >>"$1/sparse"
}

write_night night-1
write_night night-2
mkdir plain
echo 'no tables of its own' >plain/file
for old in "$golden"/tree.gamma "$golden"/format_2/{tree,copies,wide,holes,history,segments}.gamma; do
    rm -rf expected actual
    gammafs extract "$old" expected
    cp -a plain night-1 night-2 expected
    install -m 644 "$old" image.gamma
    gammafs add -q image.gamma plain
    expect_equal "the format after an add to $old" 3 "$(gammafs info --json image.gamma | jq .format_version)"
    inode=$(stat -c %i image.gamma)
    gammafs add -q image.gamma night-1 --no-compact
    gammafs add -q image.gamma night-2 --no-compact
    expect_equal "the file after more adds to $old" "$inode" "$(stat -c %i image.gamma)"
    gammafs verify image.gamma >log
    gammafs extract image.gamma actual
    expect_same_tree expected actual
    expect_output "the hits in $old" $'night-2/plain\nnight-2/wide.txt' gammafs search -l 'of night-2' image.gamma
    chmod -R u+rwX expected actual
done
