#!/bin/bash
# Parity through the commands and a mount: reads mend and say so once, verify fails, repair mends.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/fs/mounts.sh
source "$here/../fs/mounts.sh"

mkdir -p tree/v1 night
awk 'BEGIN { srand(1); while (count++ < 60000) printf "%07d\n", rand() * 1e7 }' |
    split -l 10000 -d - tree/v1/file
echo night >night/file
gammafs pack tree -o sound.gamma 2>log
packed=$(stat -c %s sound.gamma)
gammafs add sound.gamma night 2>log
pattern=$(sed -n 5000p tree/v1/file03)
hits=$(cd tree && grep -rFob -- "$pattern" v1 | cut -d: -f1,2 | sort)

# harm OFFSET LENGTH [IMAGE]: makes image.gamma, with that run overwritten.
harm() {
    cp "${3:-sound.gamma}" image.gamma
    head -c "$2" /dev/zero | tr '\0' x | dd of=image.gamma bs=64K seek="$1" oflag=seek_bytes conv=notrunc status=none
}

expect_one_notice() {
    expect_equal "the notices of $1" '1 1' "$(grep -c 'mended from its parity' "$2") $(wc -l <"$2")"
}

# expect_verdict EXPECTED: of verify --json, which must fail.
expect_verdict() {
    expect_failure 1 'damaged image' gammafs verify --json image.gamma
    expect_output 'verify --json' "$1" jq -c '[.ok, .damaged, .repairable, .affected_entries > 0]' .stdout
}

expect_output 'a sound image' '["sound.gamma",true,7,false,false,0]' \
    jq -c '[.image, .ok, .files, .damaged, .repairable, .damaged_places]' <(gammafs verify --json sound.gamma)
expect_output 'repair of a sound image' 'sound.gamma: nothing to repair' gammafs repair sound.gamma
expect_output 'repair -q' '' gammafs repair -q sound.gamma

for offset in 0 $((packed / 2)); do
    harm $offset 4096
    cp image.gamma harmed.gamma
    rm -rf saved
    gammafs extract image.gamma saved 2>log
    diff -r tree/v1 saved/v1
    expect_one_notice extract log
    gammafs search -c -E '^[0-9]+$' image.gamma >counts 2>log
    expect_one_notice search log
    expect_output 'hits' "$hits" eval "gammafs search $pattern image.gamma 2>log | sort"
    serve_at image.gamma mnt 2>log
    timeout 60 diff -r tree/v1 mnt/v1
    expect_failure 1 'repair` will mend it' gammafs verify image.gamma
    expect_verdict '[false,true,true,false]'
    cmp image.gamma harmed.gamma
    expect_failure 0 'mended bytes' gammafs repair image.gamma
    cmp image.gamma sound.gamma
    expect_output 'hits in the mount' "$hits" eval "timeout 60 sort mnt/.search/$pattern/.hits"
    stop_serving mnt
    expect_one_notice 'the mount' log
done

# Damage that an add meets is repaired first. Any other stays for verify to find, and repair to mend.
harm 0 4096
gammafs add image.gamma night --as second 2>log
gammafs verify image.gamma >log
harm $((packed - 2000)) 1000
gammafs add image.gamma night --as second 2>log
expect_verdict '[false,true,true,false]'
gammafs repair image.gamma >log 2>&1
gammafs verify image.gamma --against night --as second >log

# Beyond the parity, repair names the files, and no writer puts new parity over the loss.
harm $((packed / 2)) 20000
expect_failure 1 'repair` cannot mend' gammafs verify image.gamma
expect_verdict '[false,true,false,true]'
cp image.gamma harmed.gamma
expect_failure 1 'affected: its content cannot be read' gammafs repair image.gamma
expect_failure 1 'wrong checksum' gammafs add image.gamma night --as second --parity 2
expect_failure 1 'wrong checksum' gammafs compact image.gamma
cmp image.gamma harmed.gamma
printf x | dd of=image.gamma conv=notrunc status=none
expect_failure 1 'cannot mend all of it' gammafs add image.gamma night --as second
cmp image.gamma harmed.gamma

# All the parity of the first commit and its checksums: nothing is lost, and a copy has them anew.
trailer=$(gammafs pack tree -o alone.gamma 2>log && gammafs info --json alone.gamma | jq .sections.parity)
harm $((packed - trailer)) "$trailer"
expect_verdict '[false,true,true,false]'
gammafs repair image.gamma >said 2>log
expect_output 'repair by a copy' 'image.gamma: repaired; a sound copy has taken its place' cat said
gammafs verify image.gamma --against tree/v1 --as v1 >log

# Without its start and its end a file does not open, and repair searches it for its commits.
harm $(($(stat -c %s sound.gamma) - 100)) 100
head -c 200 /dev/zero | dd of=image.gamma conv=notrunc status=none
cp image.gamma harmed.gamma
expect_failure 1 'not a gammafs image' gammafs ls image.gamma
gammafs repair image.gamma >log 2>&1
cmp image.gamma sound.gamma
head -c $((packed + 100)) harmed.gamma >image.gamma
expect_failure 1 'may lack later changes' gammafs repair image.gamma
gammafs repair image.gamma >log 2>&1
gammafs verify image.gamma --against tree >log

cat sound.gamma tree/v1/file00 >image.gamma
expect_verdict '[false,true,true,false]'
expect_failure 0 'dropped 80000 bytes' gammafs repair image.gamma
cmp image.gamma sound.gamma

# An earlier format has no parity, and what does not open is reported as JSON too.
old=$here/../trust/golden/format_2/noise.gamma
cp "$old" image.gamma
expect_output 'repair of format 2' 'image.gamma: nothing to repair' gammafs repair image.gamma
harm $(($(stat -c %s "$old") - 100)) 10 "$old"
expect_failure 1 'has no parity' gammafs repair image.gamma
expect_failure 1 'not a gammafs image' gammafs repair night/file
head -c 300 sound.gamma >image.gamma
expect_verdict '[false,true,false,false]'
