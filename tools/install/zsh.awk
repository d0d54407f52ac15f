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
    print "            '*:file:_files'\n        ;;"
}

END {
    print "#compdef gammafs\n# Completions for gammafs, made from its --help."
    print "if ((CURRENT == 2)); then\n    local -a subcommands=("
    for (number = 1; number <= command_count; number++)
        print "        " quoted(commands[number] ":" summary[commands[number]])
    print "        '--help:show the help' '--version:show the version'\n    )"
    print "    _describe command subcommands\n    return\nfi"
    print "shift words\n((CURRENT--))\ncase $words[1] in"
    for (number = 1; number <= command_count; number++)
        write_command(commands[number])
    print "esac"
}
