# shellcheck shell=bash
# What the expected output of a golden image is made of.

# Flags, a pattern, and a regular expression with which `grep -z` finds the same in whole files.
# shellcheck disable=SC2034,SC2001 # The scripts that source this use it; only sed knows \B.
golden_searches=(
    '' 'node' 'node'
    '' 'int delete_node(struct list *list, int key)' 'int delete_node\(struct list \*list, int key\)'
    '' 'GATTACAGGCTTAACCGGTA' "$(sed 's/\B/\\s*/g' <<<GATTACAGGCTTAACCGGTA)"
    -i 'RETURN unlink_Node' '(?i)return unlink_node'
    -P 'key \+ \d*5\b' 'key \+ \d*5\b'
    --dna 'GATTACAGGCTTAACC' "(?i)$(sed 's/\B/\\s*/g' <<<'GATTACAGGCTTAACC|GGTTAAGCCTGTAATC')"
)

# describe_tree FOLDER
describe_tree() (
    cd "$1" || exit
    find . -mindepth 1 -printf '%p %y %m %T@' \( -type d -printf '\n' -o -printf ' %n %s%l\n' \) |
        sort
    find . -type f -exec sha256sum {} + | sort -k 2
    find . -type f -print0 | sort -z | xargs -0r getfattr --dump --match '^user'
)
