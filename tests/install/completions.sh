#!/bin/bash
# Each shell offers just the commands and options that --help lists, and the paths in an image.
source "$(dirname "$0")/helpers.sh"

generated=$BUILD_ROOT/tools/install
export PATH=${GAMMAFS%/*}:$PATH HOME=$scratch XDG_CONFIG_HOME=$scratch XDG_DATA_HOME=$scratch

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
((${#commands[@]} >= 17)) || fail "only ${#commands[@]} commands were found in --help"
for name in "${commands[@]}"; do
    mapfile -t options < <(list_options "$name")
    [[ " ${options[*]} " == *" --help "* ]] || fail "no options in the help of $name"
    expect "gammafs $name -" "${options[@]}"
done
expect 'gammafs un' unmount
expect 'gammafs --v' --version
expect 'gammafs pack --attractor gr' grammar
expect 'gammafs mount -o allow_o' allow_other

mkdir -p tree/{1.0/src,1.1}
touch tree/1.0/{'read me',src/a.c}
gammafs pack tree -o i.gamma
expect 'gammafs ls i.gamma 1' 1.0/ 1.1/
expect 'gammafs cat i.gamma 1.0/r' 'read me'
expect 'gammafs remove ~/i.gamma 1.1 1.0/src/' a.c
expect 'gammafs diff i.gamma 1.0 1' 1.0/ 1.1/
expect 'gammafs extract i.gamma out 1.0/s' src/
expect 'gammafs search -n key i.gamma --under 1.0/s' src/
expect 'gammafs search key i.gamma --snapshots 1' 1.0/ 1.1/
expect 'gammafs find i.gamma a.c --ancestors 1' 1.0/ 1.1/
expect 'gammafs verify i.gamma --as 1' 1.0/ 1.1/

for shell in bash zsh fish; do
    # fish also offers "--option=" where the argument is optional, and zsh omits what is above a name.
    "offers_of_$shell" <lines | sed -E 's/=$//; s,\|.*/(.),|\1,' | sort -u >offered
    diff <(sort expected) offered || fail "$shell offers other words"
done
