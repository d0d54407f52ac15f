# Writes the completions for fish. See help.awk.

function quoted(line) {
    gsub(/['\\]/, "\\\\&", line)
    return "'" line "'"
}

function write_options(command, condition,    number, item, line) {
    for (number = 1; number <= items[command]; number++) {
        item = command SUBSEP number
        if (kind[item] != "option")
            continue
        line = "complete -c gammafs -n " quoted(condition) (item in short ? " -s " short[item] : "") \
            (item in long ? " -l " long[item] : "")
        if (argument[item] != "" && !optional[item])
            line = line (takes_file(item) ? " -r" : " -x")
        if (words[argument[item]] != "")
            line = line " -a " quoted(words[argument[item]])
        print line " -d " quoted(text[item])
    }
}

END {
    print "# Completions for gammafs, made from its --help."
    print "function __gammafs_runs\n    set -l words (commandline -opc)"
    print "    test \"$words[2]\" = \"$argv[1]\"\nend"
    write_options("", "__gammafs_runs")
    for (number = 1; number <= command_count; number++) {
        command = commands[number]
        print "complete -c gammafs -n __gammafs_runs -f -a " command " -d " quoted(summary[command])
        write_options(command, "__gammafs_runs " command)
    }
}
