#!/bin/bash
# Magic paths: entries, views, modes, scopes, errors and the options that change them.
# shellcheck source=tests/fs/mounts.sh
source "$(dirname "$0")/mounts.sh"

lines() {
    printf '%s\n' "$@"
}

mkdir -p tree/v{2,9,10}/src tree/odd/.hidden
printf 'one needle\nNEEDLE a/b %%02x\n' | tee tree/v2/src/a.c >tree/v9/src/a.c
printf 'aaaa\0.regex\n' >tree/v10/binary
printf '>record\nTTACGG\nATCCAA\n' >tree/v10/genome.fa
echo odd | tee tree/odd/{.hidden/100%,a:1} >$'tree/odd/new\nline'
long=$(printf 'x%.0s' {1..200})
for middle in 1 2; do
    mkdir -p "tree/long/$long/$middle/$long"
    echo "far $middle" >"tree/long/$long/$middle/$long/file"
done
seq -s- 1000 >tree/v10/wide
gammafs pack tree -o image
serve_at image mnt
search=mnt/.search

expect_output "listing of the root" "$(lines long odd v2 v9 v10)" names_in mnt
expect_output "listing of .search" .help names_in $search
grep -q '\.mismatches=K' $search/.help

expect_output "entries" "$(lines v{2,9}%2Fsrc%2Fa.c:4)" names_in $search/needle
expect_output "their content" "$(lines v{2,9}'/src/a.c:4:one needle')" cat $search/needle/*
expect_silence names_in $search/absent
expect_silence cat $search/absent/.hits
expect_output "overlaps" "$(lines v10%2Fbinary:{0,1,2})" names_in mnt/.search/aa
expect_output "odd names" "$(lines '%2Ehidden%2F100%25:0' a:1:0 $'new\nline:0')" \
    names_in mnt/odd/.search/odd
cp -r $search/needle copied
actual=$(find copied -type f | wc -l)
expect_equal "cp -r" 2 "$actual"
excerpt=$(grep -oP '.{200}-500-.{200}' tree/v10/wide)
expect_output "an excerpt of a long line" "$excerpt" cut -d: -f3 $search/-500-/*
for name in v2%2Fsrc%2Fa.c:{5,04,} v2%2fsrc%2Fa.c:4 v2%2Fsrc%2Fa.c%2Fx:4 v2:4 :4 %~9999~:4 .git; do
    expect_failure 1 "No such file" stat "$search/needle/$name"
done

check_view() {
    local view=$1 pattern=$2
    shift 2
    lines "$@" >expected
    expect_output "size of $view" "$(stat -c %s expected)" stat -c %s "$search/$pattern/$view"
    diff expected "$search/$pattern/$view"
}
check_view .hits needle v{2,9}/src/a.c:4
check_view .lines needle v{2,9}'/src/a.c:1:one needle'
check_view .files needle v{2,9}/src/a.c
check_view .count needle 2
check_view .summary needle {long,odd}$'\t0' v{2,9}$'\t1' $'v10\t0'
check_view .history needle $'v2\tv9\tsrc/a.c\tone needle'
json=$(gammafs search --json needle image)
check_view .json needle "$json"
check_view .bed GGAT $'record\t4\t8\tv10/genome.fa\t0\t+'
expect_silence cat $search/needle/.error
expect_silence cat $search/needle/.notes
expect_silence cat $search/'ne.*dle'/.hits
grep -qF .regex $search/'ne.*dle'/.notes || fail "no note on an expression without its mode"
expect_output "a scope" a.c:4 cat mnt/v9/src/.search/needle/.hits
expect_output "a scope without hits" 0 cat mnt/v10/.search/needle/.count

check_view .count %02x 2
check_view .count .escaped/a%2Fb 2
check_view .hits .escaped/%00.regex v10/binary:4
check_view .count .nocase/needle 4
check_view .count '.regex/n\w+e$' 2
check_view .count '.nocase/.regex/ne{2}dle' 4
check_view .count '.regex/.escaped/.nocase/A%2F\w' 2
check_view .hits .dna/tccgt v10/genome.fa:10
check_view .count .dna/TTACGCATCC 0
check_view .hits .dna/.mismatches=1/TTACGCATCC v10/genome.fa:8
check_view .hits "$(head -c 1024 tree/v10/wide)" v10/wide:0
expect_failure 1 "File name too long" stat "$search/$(head -c 1025 tree/v10/wide)"

for pattern in '.regex/(' .dna/ACGZ .dna/.mismatches=4/ACGTACGTACGT .mismatches=1/ACGT .escaped/%G; do
    expect_failure 2 "Invalid argument" ls "$search/$pattern"
    expect_failure 1 "Invalid argument" cat "$search/$pattern/.hits"
    expect_failure 1 "Invalid argument" probe read "$search/$pattern/.count"
    grep -q '[a-z]' "$search/$pattern/.error" || fail "$pattern: an empty .error"
done
expect_failure 1 "Invalid argument" stat $search/.nocase/.nocase

# A new mount knows these names without having listed them.
mapfile -t shortened < <(names_in $search/far)
actual=$(lines "${shortened[@]}" | sort -u | grep -cE '^.{200,253}:0$')
expect_equal "shortened names" 2 "$actual"
stop_serving mnt
serve_at image mnt -o max_hits=2
for middle in 1 2; do
    expect_output "a shortened entry" "long/$long/$middle/$long/file:0:far $middle" \
        cat "$search/far/${shortened[middle - 1]}"
done
expect_output "a cold entry" "100%:0:odd" cat mnt/odd/.hidden/.search/odd/100%25:0

check_view .hits needle v{2,9}/src/a.c:4
expect_failure 2 "Value too large" timeout 10 ls $search/aa
expect_failure 2 "Value too large" timeout 10 ls $search/aa $search/aa
expect_output "errors of two listings" 2 grep -c "Value too large" .stderr
for view in .hits .lines .json; do
    expect_failure 1 "Value too large" cat "$search/.nocase/needle/$view"
done
# A history counts the hits of equal folders once.
expect_failure 1 "Value too large" cat $search/.nocase/e/.history
check_view .count aa 3
check_view .files aa v10/binary
grep -q $'^v10\t3$' $search/aa/.summary
grep -q hits $search/aa/.error
stop_serving mnt

serve_at image mnt -o search=file,search_dir=find
expect_output "search=file" "$(lines v{2,9}/src/a.c:4)" cat mnt/find/needle
expect_output "search=file with a mode" "$(lines src/a.c:{4,11})" cat mnt/v2/find/.nocase/needle
expect_output "size with search=file" "regular file 39" stat -c '%F %s' mnt/find/aa
expect_failure 1 "Invalid argument" cat 'mnt/find/.regex/('
expect_failure 1 "No such file" stat mnt/.search
stop_serving mnt

echo real >tree/v2/.search
mount_at tree real 2>messages
grep -q -- '-o search_dir=' messages || fail "no word of the real .search"
expect_output "a real .search" real cat real/v2/.search
expect_output "the others" "v2/.search:0" cat real/.search/real/.hits
