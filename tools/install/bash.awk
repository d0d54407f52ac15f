# Writes the completions for bash. See help.awk.

function spellings(item, separator) {
    return (item in short ? "-" short[item] : "") (item in short && item in long ? separator : "") \
        (item in long ? "--" long[item] : "")
}

function write_command(command,    number, item, options) {
    print "    " command ")\n        case $previous in"
    for (number = 1; number <= items[command]; number++) {
        item = command SUBSEP number
        if (kind[item] != "option")
            continue
        options = options " " spellings(item, " ")
        if (takes_entry(item))
            print "        " spellings(item, " | ") ") _gammafs_entries \"$1\" \"$2\"; return 0 ;;"
        else if (argument[item] != "" && !optional[item] && !takes_file(item))
            print "        " spellings(item, " | ") ") offer=true words='" words[argument[item]] "' ;;"
    }
    print "        *) words='" substr(options, 2) "'" \
        (command in before_path ? " before_path=" before_path[command] : "") " ;;"
    print "        esac\n        ;;"
}

function write_entries() {
    print "# Offers the paths in the first image on the line."
    print "_gammafs_entries() {"
    print "    local typed=${2//\\\\/} folder='' word name"
    print "    [[ $typed != */* ]] || folder=${typed%/*}/"
    print "    for word in \"${COMP_WORDS[@]:2}\"; do"
    print "        word=${word//[\\\\\\\"\\']/}"
    print "        [[ $word != '~/'* ]] || word=$HOME/${word:2}"
    print "        [[ -f $word ]] || continue"
    print "        while IFS= read -r name; do"
    print "            [[ $folder$name != \"$typed\"* ]] || COMPREPLY+=(\"$folder$name\")"
    print "        done < <(\"${1/#\\~/$HOME}\" ls -p -- \"$word\" \"$folder\" 2>/dev/null)"
    print "        ((${#COMPREPLY[@]} == 0)) || break"
    print "    done"
    print "    compopt +o default -o filenames 2>/dev/null"
    print "    [[ ${COMPREPLY[0]-} != */ ]] || compopt -o nospace 2>/dev/null"
    print "}"
}

END {
    for (number = 1; number <= command_count; number++)
        names = names commands[number] " "
    print "# Completions for gammafs, made from its --help."
    write_entries()
    print "_gammafs() {"
    print "    local previous=$3 words='' offer=false before_path=0 operands=0 word"
    print "    COMPREPLY=()"
    print "    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}"
    print "    [[ $2 != -* ]] || offer=true"
    print "    case ${COMP_WORDS[1]} in"
    for (number = 1; number <= command_count; number++)
        write_command(commands[number])
    print "    esac"
    print "    ((COMP_CWORD > 1)) || offer=true words='" names "--help --version'"
    print "    if ! $offer; then"
    print "        for word in \"${COMP_WORDS[@]:2:COMP_CWORD-2}\"; do"
    print "            [[ $word == -* ]] || operands=$((operands + 1))"
    print "        done"
    print "        ((before_path == 0 || operands < before_path)) || _gammafs_entries \"$1\" \"$2\""
    print "        return 0"
    print "    fi"
    print "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")"
    print "    compopt +o default 2>/dev/null"
    print "    [[ ${COMPREPLY[0]-} != *[=:] ]] || compopt -o nospace 2>/dev/null"
    print "    return 0"
    print "}"
    print "complete -o default -F _gammafs gammafs"
}
