# Writes the completions for zsh. See help.awk.

function quoted(line) {
    gsub(/'/, "'\\''", line)
    return "'" line "'"
}

function escaped(line) {
    gsub(/\[|\]|:|\\/, "\\\\&", line)
    return line
}

# `joint` lets an argument stand in the option's own word.
function write_option(item, name, joint,    action) {
    if (argument[item] != "")
        action = (optional[item] ? "::" : ":") escaped(argument[item]) ":" (takes_file(item) ? "_files" : \
            takes_entry(item) ? "_gammafs_entries" : \
            words[argument[item]] != "" ? "(" escaped(words[argument[item]]) ")" : " ")
    print "            " quoted("*" name (action == "" ? "" : joint) "[" escaped(text[item]) "]" action) " \\"
}

function write_command(command,    number, item) {
    print "    " command ")\n        _arguments -s -S \\"
    for (number = 1; number <= items[command]; number++) {
        item = command SUBSEP number
        if (item in short)
            write_option(item, "-" short[item], "+")
        if (item in long)
            write_option(item, "--" long[item], optional[item] ? "=-" : "=")
    }
    for (number = 1; command in before_path && number <= before_path[command]; number++)
        print "            ':file:_files' \\"
    print "            '*:" (command in before_path ? "path:_gammafs_entries" : "file:_files") "'\n        ;;"
}

function write_entries() {
    print "local program=${(Q)words[1]/#\\~/$HOME}"
    print "local -a typed=(${(Q)words[3,-1]/#\\~/$HOME})"
    print "# Offers the paths in the first image on the line."
    print "_gammafs_entries() {"
    print "    local word folder\n    local -a names"
    print "    compset -P '*/' && folder=${(Q)IPREFIX#--*=}"
    print "    for word in $typed; do"
    print "        [[ -f $word ]] || continue"
    print "        names=(${(f)\"$($program ls -p -- $word \"$folder\" 2>/dev/null)\"})"
    print "        (($#names)) && break\n    done"
    print "    compadd -S '' -- ${(M)names:#*/}\n    compadd -- ${names:#*/}"
    print "    ((compstate[nmatches]))\n}"
}

END {
    print "#compdef gammafs\n# Completions for gammafs, made from its --help."
    print "if ((CURRENT == 2)); then\n    local -a subcommands=("
    for (number = 1; number <= command_count; number++)
        print "        " quoted(commands[number] ":" summary[commands[number]])
    print "        '--help:show the help' '--version:show the version'\n    )"
    print "    _describe command subcommands\n    return\nfi"
    write_entries()
    print "shift words\n((CURRENT--))\ncase $words[1] in"
    for (number = 1; number <= command_count; number++)
        write_command(commands[number])
    print "esac"
}
