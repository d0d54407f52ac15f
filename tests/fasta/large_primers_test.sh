#!/bin/bash
# 100 primers agree with seqkit on the FASTA files in $GENOMES, by default on generated ones.
here=$(dirname "$(realpath "$0")")
folder=$(realpath -m "${GENOMES:-/nonexistent}")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"
# shellcheck source=tests/fasta/genomes.sh
. "$here/genomes.sh"

if [ -z "${GENOMES:-}" ]; then
    folder=$scratch/genomes
    mkdir "$folder"
    random_bases 1 1000000 >bases
    for strain in 1 2 3 4; do
        {
            echo ">strain$strain"
            sed "s/$(random_bases "$strain" 5)/$(random_bases "1$strain" 6)/g" bases | fold -w 70
        } >"$folder/$strain.fa"
    done
fi
gammafs pack "$folder" -o genomes.gamma
mount_at genomes.gamma mnt
timeout 600 diff -r "$folder" mnt
mapfile -d '' files < <(find "$folder" -type f -print0 | sort -z)
draw_primers 1 100 "${files[@]}" >drawn
expect_primers_agree "$folder" genomes.gamma drawn
