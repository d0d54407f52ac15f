# Fills in the man page's template. See help.awk.

function roff(line) {
    gsub(/\\/, "\\e", line)
    gsub(/-/, "\\-", line)
    gsub(/'/, "\\(aq", line)
    gsub(/`/, "", line)
    return "\\&" line
}

function write_command(command,    number, item, previous) {
    print ".SS " command
    for (number = 1; number <= items[command]; number++) {
        item = command SUBSEP number
        if (kind[item] == "usage")
            print ".B " roff(text[item]) "\n.br"
        else if (kind[item] == "option")
            print ".TP\n.B " roff(term[item]) "\n" roff(text[item])
        else if (kind[item] == "value")
            print ".RS\n.TP\n.B " roff(term[item]) "\n" roff(text[item]) "\n.RE"
        else if (text[item] != "")
            print (previous == "text" ? "" : ".PP\n") roff(text[item])
        previous = text[item] == "" ? "" : kind[item]
    }
}

END {
    while ((getline line < template) > 0) {
        sub(/@VERSION@/, version, line)
        if (line != "@COMMANDS@")
            print line
        else
            for (number = 1; number <= command_count; number++)
                write_command(commands[number])
    }
}
