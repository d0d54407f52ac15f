#!/bin/bash
# --snapshots, --log and versions on plain releases, with the command and in a mount.
# shellcheck source=tests/support/common.sh
source "$(dirname "$(readlink -f "$0")")/../support/common.sh"

mkdir -p tree/{v0.9,1.0-rc1,1.0,1.1,1.2,2..0}
echo 'key old' | tee tree/{v0.9,1.0-rc1,1.2}/f tree/README >/dev/null
printf 'key new\nkey new\n' >tree/1.0/f
: >tree/2..0/f
printf '>one\nACGT\n' | tee tree/{1.0,1.1,1.2}/g.fa >/dev/null
ln -s 1.2 tree/latest
touch -hd @0 tree/*
gammafs pack tree -o i.gamma 2>/dev/null

# selects SNAPSHOTS SPEC...
selects() {
    local specs=("${@:2}")
    gammafs search --summary -e key -e ACGT "${specs[@]/#/--snapshots=}" i.gamma >summary || [ $? = 1 ]
    expect_equal "--snapshots ${specs[*]}" "$1" "$(cut -f1 summary | xargs)"
}
selects 1.0 1.0
selects 1.0 1.0/
selects '1.0 1.0-rc1 1.1 1.2' '1.*'
selects '1.0 1.2' '1.{0,2}'
selects '1.0 1.0-rc1 v0.9' ..1.0
selects '1.0 1.0-rc1 1.1' 1.0-rc1..1.1
selects '2..0 README latest' 2..0..
selects '1.2 2..0' 1.2..latest
selects '1.1 2..0 v0.9' latest v0.9 1.1 1.1
for spec in 3.0 '3*' 1.1..1.0 1.0..3.0 ''; do
    expect_failure 2 "no snapshot fits '$spec'" gammafs search --snapshots "$spec" key i.gamma
done

apart=(--snapshots 1.0 --snapshots 1.2 i.gamma)
expect_output hits $'1.0/f:0\n1.0/f:8\n1.2/f:0' gammafs search key "${apart[@]}"
expect_output -L $'1.0/g.fa\n1.2/g.fa' gammafs search -L key "${apart[@]}"
expect_output --records $'1.0/g.fa\tone\t1\n1.2/g.fa\tone\t1' gammafs search --records ACGT "${apart[@]}"
expect_output "a run over the selected" $'1.0-rc1\t1.2\tf\tkey old' \
    gammafs search --history old --snapshots 1.0-rc1 --snapshots 1.2 i.gamma

log() {
    printf '%s\t%s\t1970-01-01T00:00:00+00:00\t-\t%s\tkey %s\n' "$@"
}
expect_output --log "$(log + v0.9 f old - 1.0 f old + 1.0 f new - 1.1 f new + 1.2 f old - 2..0 f old \
    + README . old - latest . old)" gammafs search --log key i.gamma
expect_output "--log of one release" "$(log - 1.0 f old + 1.0 f new)" \
    gammafs search --log key --snapshots 1.0 i.gamma
expect_output "--log in JSON" \
    '{"change":"+","snapshot":"1.2","date":"1970-01-01T00:00:00+00:00","path":"f","text":"key old"}' \
    gammafs search --json --log key --snapshots 1.2 i.gamma
history='{"first":"1.0","last":"1.0","path":"f","text":"key new"}'
expect_output "--history in JSON" "$history" gammafs search --history --json --color=always new i.gamma
expect_output "--history in colour" '<33>1.0<>|<33>1.0<>|<35>f<>|key <01;31>new<>' \
    sed -E 's/\x1b\[([0-9;]*)m\x1b\[K/<\1>/g; s/\t/|/g' <(gammafs search --history --color=always new i.gamma)
expect_failure 2 'choose one of' gammafs search --history --json --log key i.gamma

versions=$'v0.9\t1.0-rc1\t8\n1.0\t1.0\t16\n1.2\t1.2\t8\n2..0\t2..0\t0'
expect_output versions "$versions" gammafs versions i.gamma f
expect_output "versions in JSON" "$versions" eval "gammafs versions i.gamma f --json | jq -r '[.first, .last, .size] | @tsv'"
expect_output "versions of files" $'f\tf\t16\ng.fa\tg.fa\t10' gammafs versions i.gamma . --under 1.0
for path in missing 1.0/f ..; do
    expect_failure 1 "$path: no snapshot of i.gamma has" gammafs versions i.gamma "$path"
done
expect_failure 2 'expected IMAGE and one PATH' gammafs versions i.gamma

# pack_names NAME...: the folders of names.gamma, each with a file that holds its name.
pack_names() {
    rm -rf names && mkdir -p "${@/#/names/}"
    for name; do echo "$name" >"names/$name/f"; done
    gammafs pack names -o names.gamma --force --level fast 2>/dev/null
}

# Each line is in the order that its ecosystem defines.
read -r -d '' -a releases <<'END' || true
0.9.8 0.9.8a 0.9.8z 0.9.8za 1.0.0-beta1 1.0.0 1.0.0a 1.0.0a-1 1.0.0b 1.0.0m
2.0.dev4 2.0a1 2.0a2.dev1 2.0a12.dev4 2.0a12 2.0b1.dev4 2.0b2 2.0b2.post3.dev4 2.0b2.post3 2.0c1 2.0.0rc2 2.0
2.0.post4.dev3 2.0.post4 2.0.post10 2.0.1a1dev2 2.0.1a1 2.0.1
3.0-alpha-1 3.0-a2 3.0-beta-1 3.0-M1 3.0.M2 3.0-milestone-10 3.0.CR1 3.0-RC2 3.0-SNAPSHOT 3.0 3.0-sp1
v4.0.0-alpha v4.0.0-alpha.1 v4.0.0-b.1 v4.0.0-beta.2 v4.0.0-beta.11 v4.0.0-canary.3 v4.0.0-next.0
v4.0.0-preview.1 v4.0.0-rc.1 v4.0.0
5.0~git1 5.0~rc1 5.0 5.0-1 5.0-1-g2a3b4c
END
pack_names "${releases[@]}"
expect_equal "release order" "${releases[*]}" "$(gammafs versions names.gamma f | cut -f1 | xargs)"
expect_equal "path order" "$(printf '%s\n' "${releases[@]}" | sort -V)" "$(gammafs ls names.gamma)"

# The first name of each line is the latest.
while read -ra names; do
    pack_names "${names[@]}"
    expect_output "the latest of ${names[*]}" "${names[0]}/f" \
        gammafs search -l --snapshots latest -E . names.gamma
done <<'END'
2.1-rc1 v1.0 2.0 playpen site-2010 site-2011 site-2012 with-lua5.1
v2.1-hotfix v2.0 7-start 7.0-start
p-1.10 p-1.9 1 test2 tools
3.0-jre 2.0-jre try-1
night-10 night-9 3rdparty scratch
2024-02-01-manual 2024-01-31 before-1.2
000002-0123abcdefab 000001-0123456789ab v1.0
old new
END

mount_at i.gamma mnt
expect_output "snapshots in a mount" "$(gammafs snapshots i.gamma)" gammafs snapshots mnt
expect_output "snapshots in its folder" "$(gammafs snapshots i.gamma --under 1.0)" gammafs snapshots mnt/1.0
expect_failure 2 'only a folder has snapshots' gammafs snapshots mnt/1.0/f
expect_output "versions in a mount" "$versions" gammafs versions mnt f
expect_output .snapshots $'1.0/f\n1.2/f' timeout 20 cat mnt/.search/key/.snapshots=1.0/.snapshots=1.1..1.2/.files
expect_output .history.json "$history" timeout 20 cat mnt/.search/new/.history.json
expect_failure 1 'Invalid argument' timeout 20 cat mnt/.search/key/.snapshots=3.0/.hits
timeout 20 grep -q "no snapshot fits '3.0'" mnt/.search/key/.snapshots=3.0/.error
