#!/bin/bash
# Each shell offers just the commands and options that --help lists.
source "$(dirname "$0")/helpers.sh"

generated=$BUILD_ROOT/tools/install
export HOME=$scratch XDG_CONFIG_HOME=$scratch XDG_DATA_HOME=$scratch

# Each of these reads command lines, and prints "LINE|WORD" for each word that it offers.
offers_of_bash() {
    local line word
    set +e # As in an interactive shell.
    # shellcheck source=/dev/null
    source "$generated/gammafs"
    while IFS= read -r line; do
        read -ra COMP_WORDS <<<"${line}x"
        COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
        _gammafs gammafs "${COMP_WORDS[-1]%x}" "${COMP_WORDS[-2]}"
        for word in "${COMPREPLY[@]}"; do
            echo "$line|$word"
        done
    done
}

offers_of_fish() {
    # shellcheck disable=SC2016 # It is fish's code.
    fish --no-config -c 'source $argv[1]
        while read line; for word in (complete -C $line | cut -f1); echo "$line|$word"; end; end' \
        "$generated/gammafs.fish"
}

offers_of_zsh() {
    timeout 50 zsh -f "$SOURCE_ROOT/tests/install/offers.zsh" "$generated"
}

expect() {
    local word
    echo "$1" >>lines
    for word in "${@:2}"; do
        echo "$1|$word" >>expected
    done
}

mapfile -t commands < <(list_commands)
expect_equal "number of commands" 12 ${#commands[@]}
for name in "${commands[@]}"; do
    mapfile -t options < <(list_options "$name")
    [[ " ${options[*]} " == *" --help "* ]] || fail "no options in the help of $name"
    expect "gammafs $name -" "${options[@]}"
done
expect 'gammafs un' unmount
expect 'gammafs --v' --version
expect 'gammafs pack --attractor gr' grammar
expect 'gammafs mount -o allow_o' allow_other

for shell in bash zsh fish; do
    # fish also offers "--option=" where the argument is optional.
    "offers_of_$shell" <lines | sed 's/=$//' | sort -u >offered
    diff <(sort expected) offered || fail "$shell offers other words"
done
