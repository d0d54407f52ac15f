#!/bin/bash
# Plants ResFinder's genes with more and more changes, and prints how many of them a screen and blastn
# find. Then compares the loci of the two, on the assemblies in $GENOMES or else on the planted genes.
here=$(dirname "$(realpath "$0")")
folder=$(realpath -m "${GENOMES:-/nonexistent}")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"

blast() {
    timeout 1000 blastn -dust no -evalue 1e-20 -culling_limit 1 -db panel \
        -outfmt '6 qseqid qstart qend pident sstart send slen' "$@"
}

# plant IDENTITY: a record for every sixth gene, in which one change in ten is a gap of one base.
plant() {
    seqkit seq -suw 0 panel.fa | awk -v identity="$1" '
        function base() { return substr("ACGT", 1 + int(rand() * 4), 1) }
        function flank(count, text) { for (count = 0; count < 200; count++) text = text base(); return text }
        BEGIN { srand(identity) }
        NR % 6 == 0 {
            printf ">%s_%d\n%s", identity, NR, flank()
            for (place = 1; place <= length($0); place++) {
                letter = other = substr($0, place, 1)
                kind = rand() * 100 < identity ? -1 : rand()
                while (kind >= 0 && other == letter)
                    other = base()
                printf "%s", (kind > 0.95 ? "" : kind > 0.9 ? letter other : other)
            }
            print flank()
        }'
}

cat /usr/share/resfinder/db/*.fsa >panel.fa
makeblastdb -in panel.fa -dbtype nucl -out panel >/dev/null
mkdir planted
printf 'identity\tplanted\tgammafs\tblastn\n'
for row in 95:100 90:100 85:99 80:95 75:60 70:0; do
    identity=${row%:*}
    plant "$identity" >"planted/$identity.fa"
    gammafs pack --force "planted/$identity.fa" -o planted.gamma 2>/dev/null
    count=$(grep -c '>' "planted/$identity.fa")
    found=$(gammafs search --identity 60 --records -f panel.fa planted.gamma | grep -vc $'\t0$')
    blast -query "planted/$identity.fa" | tee -a planted.blast |
        awk '100 * ($6 - $5 + 1) >= 80 * $7 { print $1 }' | sort -u >peer
    printf '%s\t%s\t%s\t%s\n' "$identity" "$count" "$found" "$(wc -l <peer)"
    ((100 * found >= ${row#*:} * count)) || fail "only $found of $count genes at $identity%"
done

if [ -z "${GENOMES:-}" ]; then
    folder=planted
    cp planted.blast loci.blast
else
    # The assemblies of one assembler share their names of records, which the comparison goes by.
    mkdir named
    find "$folder" -type f -print0 | xargs -0 cat | awk '/^>/ { $0 = ">r" ++count } 1' >named/all.fa
    folder=named
    blast -query named/all.fa >loci.blast
fi
gammafs pack "$folder" -o genomes.gamma
for row in 90:100 80:98; do
    least=${row%:*}
    # Planted genes crowd at the threshold, where equally good alignments fall on either side of it.
    threshold=$([ -n "${GENOMES:-}" ] && echo "$least" || echo $((least - 1)))
    gammafs search --identity "$threshold" --coverage "$threshold" -f panel.fa genomes.gamma >table
    read -r loci found < <(awk -v least="$least" -f "$here/../../tools/bench/compare_loci.awk" table loci.blast)
    echo "at $least%: $found of blastn's $loci loci"
    ((loci > 0 && 100 * found >= ${row#*:} * loci)) || fail "loci of blastn are missing at $least%"
done
