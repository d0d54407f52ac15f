#!/bin/bash
# Random trees in each format of tar and zip: the image holds what tar -xp and unzip leave.
# SEEDS="5 6 7" tries others.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/source/trees.sh
. "$here/trees.sh"
umask 022

pieces=(a b Z 0 . ' ' - '%' '=' '#' $'\\' é $'e\xcc\x81' 日本 "$(printf 'long%.0s' {1..15})")
times=(0 1 -1.25 -2000000000 1000000000.123456789 2147483648 8589934592.5)
seq 3000 >numbers
numbers=$(<numbers)

# pick_name: sets `name`, which is new since it ends in the counter.
pick_name() {
    name=n
    for _ in 1 2 3; do name+=${pieces[RANDOM % ${#pieces[@]}]}; done
    name+=$((++counter))
}

# make_file PATH: of a length near the edge of a block, or with up to 30 holes.
make_file() {
    local hole count=$((RANDOM % 30))
    printf %s "${numbers:RANDOM % 999:RANDOM % 3 * 512 + RANDOM % 3 * (RANDOM % 2 ? 1 : 511)}" >"$1"
    ((RANDOM % 8 == 0)) || return 0
    for ((hole = 1; hole <= count; hole++)); do
        truncate -s $((hole * 12288)) "$1"
        echo "$hole" >>"$1"
    done
    truncate -s +$((RANDOM % 2 * 9000)) "$1"
}

make_tree() {
    local folders=(tree) files=() path counter=0
    rm -rf tree && mkdir tree
    while ((counter < 25)); do
        pick_name
        path=${folders[RANDOM % ${#folders[@]}]}/$name
        case $((${#files[@]} == 0 ? 7 : RANDOM % 8)) in
        0 | 1) mkdir "$path" && folders+=("$path") ;;
        2) ln -s "${files[RANDOM % ${#files[@]}]}" "$path" ;;
        3) ln "${files[RANDOM % ${#files[@]}]}" "$path" ;;
        *) make_file "$path" && files+=("$path") ;;
        esac
    done
    local mode
    for path in "${files[@]}" "${folders[@]:1}"; do
        pick_name
        ((RANDOM % 3)) || setfattr -n "user.${name//\\/}" -v "0x00$((RANDOM % 90 + 10))0a" "$path"
        printf -v mode %o $((RANDOM % 512 | 0700))
        chmod "$mode" "$path"
        touch -d "@${times[RANDOM % ${#times[@]}]}" "$path"
    done
}

check_tar() {
    tar -C tree -cf random.tar -b $((RANDOM % 20 + 1)) "$@" .
    expect_as_tar random.tar
    expect_same_xattrs expected actual
    expect_verdict equal '' random.tar
}

check_zip() {
    rm -rf expected random.zip
    (cd tree && zip -qry ../random.zip "$@" .)
    unzip -q random.zip -d expected
    expect_whole random.zip
    expect_same_tree expected actual '%y %m %l'
    # unzip gives a symlink no time.
    find expected actual -type l -exec touch -h -d @0 {} +
    expect_same_tree expected actual %T@
}

sparse_versions=(0.0 0.1 1.0)
zip_options=(-0 -fz -Zbzip2 -X)
for seed in ${SEEDS:-1 2 3}; do
    echo "seed $seed"
    RANDOM=$seed
    make_tree
    check_tar --format=gnu --sparse --owner=:$((RANDOM * 1000)) --group=":$RANDOM"
    check_tar --format=pax --xattrs --sparse --sparse-version="${sparse_versions[seed % 3]}" \
        --pax-option=gid="$RANDOM"
    # The times that both zip and unzip can hold.
    find tree -exec touch -h -d @$((RANDOM * 30000 + 400000000)) {} +
    check_zip "${zip_options[seed % 4]}"
done

# ustar splits a long path in two fields, and version 7 has neither that nor a type for a file.
rm -rf tree && mkdir -p "tree/${pieces[-1]}/${pieces[-1]}"
echo split >"tree/${pieces[-1]}/${pieces[-1]}/file"
check_tar --format=ustar
mv "tree/${pieces[-1]}/${pieces[-1]}/file" tree && rmdir "tree/${pieces[-1]}/${pieces[-1]}"
check_tar --format=v7
