#!/bin/bash
# Writes a C program that prints the binary interface of a frozen header: every constant, and the
# layout of every structure. library.sh compares its output under that header and under today's.
# Usage: abi.sh HEADER
set -euo pipefail

cat <<'END'
#include <gammafs.h>
#include <stdio.h>

#define CONSTANT(name) printf("%s = %llu\n", #name, (unsigned long long)(name))
#define TYPE(type) printf("%s: %zu bytes, aligned to %zu\n", #type, sizeof(type), _Alignof(type))
#define MEMBER(type, name)                                                                   \
    printf("%s.%s: %zu bytes at %zu\n", #type, #name, sizeof(__typeof__(((type *)0)->name)), \
           offsetof(type, name))

int main(void)
{
END

# The header is read without its comments, and with a declaration of a member on each line.
sed -zE 's,/\*([^*]|\*+[^*/])*\*+/,,g' "$1" | awk '
    match($0, /GAMMAFS_[A-Z0-9_]+ (=|[(0-9]|UINT)/) {
        split(substr($0, RSTART), words, " ")
        print "    CONSTANT(" words[1] ");"
    }
    /^typedef (struct|enum) .* [{]/ {
        print "    TYPE(" $3 ");"
        structure = $2 == "struct" ? $3 : ""
    }
    /^[}]/ { structure = "" }
    structure != "" && /;/ {
        # The name is the last word before the parameters of a function, a bound or the semicolon.
        sub(/(\)\(|\[|;).*/, "")
        sub(/.*[^a-z0-9_]/, "")
        # Structures grow into `reserved`, and the end of an anonymous union has no name.
        if ($0 != "reserved" && $0 != "")
            print "    MEMBER(" structure ", " $0 ");"
    }'

cat <<'END'
    return fflush(stdout) != 0;
}
END
