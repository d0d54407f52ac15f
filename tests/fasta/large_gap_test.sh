#!/bin/bash
# NNNN in 100 million Ns, piped to head, ends within a bound on processor time and on memory.
# shellcheck source=tests/support/common.sh
. "$(dirname "$(realpath "$0")")/../support/common.sh"

mkdir source
{
    echo '>gap'
    head -c 100000000 /dev/zero | tr '\0' N | fold -w 60
} >source/gap
gammafs pack source -o image.gamma
gammafs cat image.gamma gap | cmp source/gap -

# The positions alone would take 800 MB.
bounded() (
    ulimit -t 2 -d $((400 << 10))
    gammafs search "$@" image.gamma
)
actual=$(bounded NNNN | head -n 2 | xargs)
expect_equal "an exact search" 'gap:5 gap:6' "$actual"
actual=$(bounded --dna --bed NNNN | head -n 2 | xargs)
expect_equal "a primer search" 'gap 0 4 gap 0 + gap 0 4 gap 0 -' "$actual"
actual=$(gammafs search --dna -c NNNN image.gamma)
expect_equal "the count" 99999997 "$actual"
