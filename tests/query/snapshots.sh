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
expect_output "versions of files" $'f\tf\t16\ng.fa\tg.fa\t10' gammafs versions i.gamma . --under 1.0
for path in missing 1.0/f ..; do
    expect_failure 1 "$path: no snapshot of i.gamma has" gammafs versions i.gamma "$path"
done
expect_failure 2 'expected IMAGE and one PATH' gammafs versions i.gamma

mount_at i.gamma mnt
expect_output "versions in a mount" "$versions" gammafs versions mnt f
expect_output .snapshots $'1.0/f\n1.2/f' timeout 20 cat mnt/.search/key/.snapshots=1.0/.snapshots=1.1..1.2/.files
expect_output .history.json "$history" timeout 20 cat mnt/.search/new/.history.json
expect_failure 1 'Invalid argument' timeout 20 cat mnt/.search/key/.snapshots=3.0/.hits
timeout 20 grep -q "no snapshot fits '3.0'" mnt/.search/key/.snapshots=3.0/.error
