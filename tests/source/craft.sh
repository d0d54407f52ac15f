# shellcheck shell=bash
# Sourced after common.sh: writes tar and zip archives that the tools at hand would not write.

# bytes WIDTH:NUMBER...: prints little-endian numbers.
bytes() {
    local field index escaped=
    for field; do
        for ((index = 0; index < ${field%%:*}; index++)); do
            printf -v escaped '%s\\x%02x' "$escaped" $(((${field#*:}) >> 8 * index & 255))
        done
    done
    printf %b "$escaped"
}

# crc FILE: the CRC-32 from gzip's trailer.
crc() {
    gzip <"$1" | tail -c 8 | od -An -tu4 -N4 --endian=little | tr -d ' '
}

# ---- tar ----

# padded TEXT LENGTH
padded() {
    printf %s "$1" && head -c $(($2 - ${#1})) /dev/zero
}

# tar_member TYPE NAME DATA [LINK [SIZE]]: prints a ustar header and the data.
tar_member() {
    local numbers sum
    printf -v numbers '%07o %07o %07o %011o %011o ' 0644 0 0 "${5:-${#3}}" 1000000000
    { padded "$2" 100 && printf '%s%8s%s' "$numbers" '' "$1" && padded "${4:-}" 100 &&
        printf 'ustar\0%s' 00; } >.header
    truncate -s 512 .header
    sum=$(od -An -v -tu1 -w1 .header | awk '{ sum += $1 } END { print sum }')
    printf '%06o\0' "$sum" | dd of=.header bs=1 seek=148 conv=notrunc status=none
    cat .header
    padded "$3" $(((${#3} + 511) / 512 * 512))
}

# pax_header TYPE KEYWORD=VALUE...: TYPE is x, or g for a global one.
pax_header() {
    local record length body=
    for record in "${@:2}"; do
        length=$((${#record} + 3))
        ((length < 10)) || length=$((length + (length < 99 ? 1 : 2)))
        body+="$length $record"$'\n'
    done
    tar_member "$1" pax "$body"
}

tar_end() {
    head -c 1024 /dev/zero
}

# ---- zip ----

zip_begin() {
    : >.members && : >.directory
    zip_count=0
}

# zip_member NAME FILE: adds FILE. These variables set the rest: host, flags, method, attributes,
# remark, and the files `compressed` (its data) and `extra`. With `unlisted`, the directory omits it.
zip_member() {
    local data=${compressed:-$2} offset fields
    offset=$(stat -c %s .members)
    fields=(2:20 "2:${flags:-0}" "2:${method:-0}" 4:0x50210000 "4:$(crc "$2")" "4:$(stat -c %s "$data")"
        "4:$(stat -c %s "$2")" "2:${#1}" "2:$(stat -c %s "${extra:-/dev/null}")")
    { printf 'PK\3\4' && bytes "${fields[@]}" && printf %s "$1" &&
        cat "${extra:-/dev/null}" "$data"; } >>.members
    [ -z "${unlisted:-}" ] || return 0
    local comment=${remark:-}
    { printf 'PK\1\2' && bytes 1:20 "1:${host:-0}" "${fields[@]}" "2:${#comment}" 4:0 \
        "4:${attributes:-0}" "4:$offset" && printf %s "$1" && cat "${extra:-/dev/null}" &&
        printf %s "$comment"; } >>.directory
    zip_count=$((zip_count + 1))
}

# zip_end ARCHIVE [COMMENT_FILE]
zip_end() {
    { cat .members .directory && printf 'PK\5\6' &&
        bytes 4:0 "2:$zip_count" "2:$zip_count" "4:$(stat -c %s .directory)" \
            "4:$(stat -c %s .members)" "2:$(stat -c %s "${2:-/dev/null}")" &&
        cat "${2:-/dev/null}"; } >"$1"
}
