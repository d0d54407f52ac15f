#!/bin/bash
# Many adds leave few segments and about the size of one pack, and a damaged frame costs few files.
here=$(dirname "$(readlink -f "$0")")
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
source "$here/../source/trees.sh"

# numbers SEED LINES
numbers() {
    awk -v seed="$1" -v lines="$2" 'BEGIN {
        srand(seed)
        while (lines-- > 0) printf "%07d\n", rand() * 1e7
    }'
}

# frame_sections IMAGE: the offset and the length of each segment's frames.
frame_sections() {
    gammafs info --json "$1" |
        jq -r '.sections | to_entries | foreach .[] as $section (0; . + $section.value;
            select($section.key | startswith("literals.frames")) |
            "\(. - $section.value) \($section.value)")'
}

# Each night edits one file and brings a new one.
mkdir -p all/0
numbers 100 200000 | split -l 5000 -d - all/0/file
touch -d @1700000000 all
gammafs pack all -o added.gamma --parity 0 2>log
gammafs info --json added.gamma >first.json
most=1 merges=0 before=1
for night in {1..14}; do
    cp -a "all/$((night - 1))" "all/$night"
    sed -i "${night}00s/^/edited in night $night: /" "all/$night/file$((night + 10))"
    numbers "$night" 1000 >"all/$night/new$night"
    cp added.gamma previous.gamma
    gammafs add added.gamma "all/$night" 2>log
    segments=$(frame_sections added.gamma | wc -l)
    ((segments <= most)) || most=$segments
    ((segments > before)) || merges=$((merges + 1))
    if ((segments == 3)); then
        # Another hard link makes add copy the image, which puts its sections in the order of `info`.
        ln -f previous.gamma three.gamma
        gammafs add three.gamma "all/$night" 2>log
    fi
    before=$segments
done
[[ $most -ge 3 && $most -le 4 && $merges -gt 0 ]] || fail "up to $most segments, and $merges merges"
touch -d @1700000000 all
gammafs verify added.gamma --against all >log
for pattern in 'edited in night' "$(sed -n 70p all/0/file13)" "$(sed -n 9p all/14/new14)"; do
    (cd all && grep -rFob "$pattern" -- *) | cut -d: -f1,2 | sort >expected
    gammafs search "$pattern" added.gamma | sort | cmp - expected
done
gammafs pack all -o packed.gamma --parity 0 2>log
added=$(gammafs info --json added.gamma | jq '.image_bytes - .sections.replaced') packed=$(stat -c %s packed.gamma)
((added * 100 <= packed * 105)) || fail "$added bytes after the adds, and $packed for one pack"

# `info --segments` shows the first pack unchanged, and parts that add up to the whole.
gammafs info --segments --snapshots --json three.gamma >three.json
# shellcheck disable=SC2016 # The program is for jq.
expect_output "the segments of three.gamma" '[3,true,true,true,true]' jq -c --slurpfile first first.json '
    def figures: [.text_bytes, .attractor_size, .leaves, .pointer_leaves, .literal_bytes];
    def shape: [.attractor, .levels, .top_block_bytes, .leaf_bytes];
    def stored($segment): [.sections | to_entries[] |
        select(.key | test("^(tree|literals|search)[a-z._]*" + ["$", "1$", "2$"][$segment])).value];
    [(.segments | length),
     (.segments[0] | figures + shape) == ($first[0] | figures + shape),
     (.segments | map(figures) | transpose | map(add)) == figures,
     [0, foreach .segments[].text_bytes as $bytes (0; . + $bytes)] ==
         [.segments[].text_start, .text_bytes],
     [.segments[].image_bytes] == [range(3) as $segment | stored($segment) | add]]' three.json
gammafs info --segments three.gamma >table
# shellcheck disable=SC2016 # The program is for awk.
expect_output "the table of segments" \
    "$(jq -r '.segments | to_entries[] | "\(.key) \(.value | "\(.leaf_bytes) \(.attractor)")"' three.json)" \
    awk 'NR > 1 { print $1, $8, $9 }' table
grep -q '^ *0  *1.6 MB ' table || fail "200,000 lines of 8 bytes are not the first segment: $(cat table)"

# A frame has about 64 KiB of these files: parts of three old ones, or eight nights' work on two each.
# Versions share their text, so they count as one file.
frame_sections three.gamma >sections
most=3
while read -r offset length; do
    cp three.gamma flipped.gamma
    flip flipped.gamma $((offset + length / 2))
    expect_failure 1 'literals.frames' gammafs verify flipped.gamma
    affected=$(sed -n 's|^gammafs: [0-9]*/\([a-z0-9]*\): affected.*|\1|p' .stderr | sort -u)
    [[ $affected && $(wc -l <<<"$affected") -le $most ]] || fail "one flipped byte affects: $affected"
    most=16
done <sections
