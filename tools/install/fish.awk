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
        if (takes_entry(item))
            line = line " -a '(__gammafs_entries)'"
        else if (words[argument[item]] != "")
            line = line " -a " quoted(words[argument[item]])
        print line " -d " quoted(text[item])
    }
}

function write_entries() {
    print "# Prints the paths in the first image on the line."
    print "function __gammafs_entries\n    set -l words (string replace -r '^~/' $HOME/ -- (commandline -op))"
    print "    set -l folder (commandline -ct | string unescape | string replace -r '^--[a-z]+=' '' |"
    print "        string replace -r '[^/]*$' '')"
    print "    for word in $words[3..-1]\n        test -f $word; or continue"
    print "        set -l names ($words[1] ls -p -- $word \"$folder\" 2>/dev/null); or continue"
    print "        string join \\n -- \"$folder\"$names\n        return\n    end\nend"
    print "function __gammafs_has_operands"
    print "    test (count (string match -v -- '-*' (commandline -opc)[3..-1])) -ge $argv[1]\nend"
}

END {
    print "# Completions for gammafs, made from its --help."
    print "function __gammafs_runs\n    set -l words (commandline -opc)"
    print "    test \"$words[2]\" = \"$argv[1]\"\nend"
    write_entries()
    write_options("", "__gammafs_runs")
    for (number = 1; number <= command_count; number++) {
        command = commands[number]
        print "complete -c gammafs -n __gammafs_runs -f -a " command " -d " quoted(summary[command])
        write_options(command, "__gammafs_runs " command)
        if (command in before_path)
            print "complete -c gammafs -n '__gammafs_runs " command "; and __gammafs_has_operands " \
                before_path[command] "' -f -a '(__gammafs_entries)'"
    }
}
