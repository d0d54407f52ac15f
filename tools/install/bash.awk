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
        if (argument[item] != "" && !optional[item] && !takes_file(item))
            print "        " spellings(item, " | ") ") offer=true words='" words[argument[item]] "' ;;"
    }
    print "        *) words='" substr(options, 2) "' ;;\n        esac\n        ;;"
}

END {
    for (number = 1; number <= command_count; number++)
        names = names commands[number] " "
    print "# Completions for gammafs, made from its --help."
    print "_gammafs() {"
    print "    local previous=$3 words='' offer=false"
    print "    [[ $2 != -* ]] || offer=true"
    print "    case ${COMP_WORDS[1]} in"
    for (number = 1; number <= command_count; number++)
        write_command(commands[number])
    print "    esac"
    print "    ((COMP_CWORD > 1)) || offer=true words='" names "--help --version'"
    print "    COMPREPLY=()"
    print "    $offer || return 0"
    print "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")"
    print "    compopt +o default 2>/dev/null"
    print "    [[ ${COMPREPLY[0]-} != *[=:] ]] || compopt -o nospace 2>/dev/null"
    print "    return 0"
    print "}"
    print "complete -o default -F _gammafs gammafs"
}
