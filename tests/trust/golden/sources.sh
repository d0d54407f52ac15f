# shellcheck shell=bash
# What the sources of the golden images are made of, and what such an image must hold.
# shellcheck source=tests/trust/golden/describe.sh
source "$(dirname "${BASH_SOURCE[0]}")/describe.sh"
umask 022

# letters SEED COUNT ALPHABET    (the minimal standard generator, the same in every awk)
letters() {
    awk -v state="$1" -v count="$2" -v alphabet="$3" 'BEGIN {
        while (count-- > 0) {
            state = state * 48271 % 2147483647
            if (alphabet == "") printf "%c", 1 + state % 255
            else printf "%s", substr(alphabet, 1 + state % length(alphabet), 1)
        }
    }'
}

# code VERSION FUNCTIONS
code() {
    local index
    for ((index = 0; index < $2; index++)); do
        printf 'int delete_node(struct list *list, int key)\n{\n'
        printf '    return unlink_node(list, key + %d);\n}\n' $((index * index + (index >> 1) * $1))
    done
}

# genome WIDTH
genome() {
    echo '>one with a node'
    {
        letters 1 700 ACGT
        printf GATTACAGGCTTAACCGGTANNNNNNNNRY
        letters 2 90 acgt
        printf ggttaagcctgtaatc
        letters 3 2000 ACGT
        echo
    } | fold -w "$1" | sed '3a;a comment'
    printf '\n>empty\n>two\nTTGATTACAGGC\nTTAACCGGTAT'
}

# snapshot FOLDER VERSION
snapshot() {
    mkdir -p "$1/src" "$1/empty"
    local index
    for index in {1..12}; do
        code $((index % 3 == 0 ? $2 : 0)) $((index % 4 + index / 9)) >"$1/src/list_$index.c"
    done
}

stamp() {
    find "$1" -exec touch -h -d @1700000000.123456789 {} +
}

# grep_hits FOLDER EXPRESSION. grep miscounts offsets after a long run of NULs, so it sees none.
grep_hits() (
    cd "$1" || exit
    find . -type f -printf '%P\0' | while IFS= read -rd '' file; do
        # shellcheck disable=SC2094 # grep only prints the name.
        tr '\0' '\1' <"$file" | { grep -zaPobH --label "$file" -- "$2" || [ $? -eq 1 ]; }
    done | sed -zE 's/(:[0-9]+):.*/\1/' | tr '\0' '\n' | sort
)

# expected_of FOLDER: from find, sha256sum and grep.
expected_of() {
    local index
    describe_tree "$1"
    for ((index = 0; index < ${#golden_searches[@]}; index += 3)); do
        echo "== ${golden_searches[index]} ${golden_searches[index + 1]}"
        grep_hits "$1" "${golden_searches[index + 2]}"
    done
}
