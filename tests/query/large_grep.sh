#!/bin/bash
# Usage: large_grep.sh [DIRECTORY [IMAGE]]
# Compares searches of a real collection with GNU grep. The default is this project's source.
here=$(dirname "$(readlink -f "$0")")
tree=$(realpath "${1:-$here/../../index}")
image=${2:+$(realpath "$2")}
# shellcheck source=tests/support/common.sh
source "$here/../support/common.sh"
# shellcheck source=tests/query/grep_common.sh
source "$here/grep_common.sh"

if [ -z "$image" ]; then
    image=$scratch/tree.gamma
    gammafs pack --raw "$tree" -o "$image"
fi

# Words that few files of a sample hold, so that the output stays small.
seeded_sample() {
    shuf -n "$1" --random-source=<(yes gammafs) "${@:2}"
}
find "$tree" -type f -print0 | sort -z | seeded_sample 60 -z |
    xargs -0 grep -aohP '\b\w{5,40}\b' | sort | uniq -u >rare
seeded_sample 12 rare >chosen
mapfile -t words <chosen

for word in "${words[@]:0:2}"; do
    same_lines -Fn -e "$word"
    same_lines -Fl -e "${word:1:4}"
    same_lines -Fin -e "${word^^}"
    same_lines -Fwn -e "$word"
    same_order -C2 -Fe "$word"
done
seeded_sample 200 rare >patterns
same_lines -Fl -f "$scratch/patterns"
same_matches -e '\b[A-Z]{7}\d\b'
same_matches -e '\d{4}\s*[^\s\w]{3}$'
same_matches -e "(?i)\\w*(${words[2]}|${words[3]})\\b.?"

print_expressions 2 8 "${words[@]}" >expressions
while IFS= read -r expression; do
    same_matches -m 20 -e "$expression"
done <expressions
((matching_comparisons > 0)) || fail "no comparison had output"
echo "$comparisons comparisons agree, $matching_comparisons of them with output"
