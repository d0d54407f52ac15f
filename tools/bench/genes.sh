# shellcheck shell=bash disable=SC2154 # The settings come from tools/benchmark and record.sh.
# Times the search for a gene with edits against edlib-aligner, and a screen against blastn.

gene_bases=1500 gene_edits=30

# edlib-aligner reads only the first record of a file, and a process for each small file would cost
# more than the alignment. So the peer gets the sequences joined, in a part for each processor.
join_sequences() {
    # shellcheck disable=SC2016 # The program is awk's.
    find . -type f -print0 | sort -z | xargs -0 awk -v parts="$(nproc)" -v prefix="$scratch/part" '
        FNR == 1 { part = prefix (files++ % parts); if (!(part in begun)) print ">all" >>part; begun[part] }
        !/^>/ { print toupper($0) >>part }'
}

# Writes both strands of a gene without ambiguous bases, from the middle of a drawn file.
draw_gene() {
    local gene
    gene=$(find . -type f | sort | awk -v seed="$((seed + $1))" 'BEGIN { srand(seed) } rand() * NR < 1 { path = $0 }
        END { print path }' | xargs -d '\n' seqkit seq -suw 0 -t unlimit |
        grep -oE "[ACGT]{$gene_bases}" | awk '{ genes[NR] = $0 } END { print genes[int(NR / 2) + 1] }')
    [ -n "$gene" ] || die "$collection: found no gene of $gene_bases bases"
    printf '>+\n%s\n>-\n%s\n' "$gene" "$(reverse_complement "$gene")" >"$scratch/gene.fa"
    echo "$gene"
}

# align_files PATH...: prints the path, the strand as 0 or 1, and the least distance, for each file
# in which edlib-aligner finds the gene. Between records stand more letters than edits can bridge.
align_files() {
    local folder number
    folder=$(mktemp -d -p "$scratch")
    awk -v folder="$folder" -v gap="$((gene_edits + 1))" '
        FNR == 1 { close(joined); joined = folder "/" ++files; print ">all" >joined }
        /^>/ { for (count = 0; count < gap; count++) printf "X" >joined; next }
        { print toupper($0) >joined }' "$@"
    for ((number = 1; number <= $#; number++)); do
        echo "${!number}"
        edlib-aligner -m HW -k "$gene_edits" "$scratch/gene.fa" "$folder/$number"
    done | awk '/^\.\// { path = substr($0, 3) }
        /^#[01]:/ { print path "\t" substr($1, 2, 1) "\t" $2; fflush() }'
    rm -r "$folder"
}

align_each_file() (
    export -f align_files
    export scratch gene_edits
    find . -type f -print0 | xargs -0 -n 200 -P "$(nproc)" bash -c 'align_files "$@"' bash
)

section_genes() {
    is_genomes || exit 0
    local run gene
    prepare_searches
    join_sequences
    find "$scratch" -name 'part*' >"$scratch/parts"
    for ((run = 0; run < repeat; run++)); do
        gene=$(draw_gene "$run")
        timed gene gammafs "$gammafs" search --dna --edits "$gene_edits" --bed -e "$gene" "$image"
        awk -F '\t' '{ key = $4 "\t" ($6 == "-") } !(key in best) || $5 < best[key] { best[key] = $5 }
            END { for (key in best) print key "\t" best[key] }' "$answer" >"$scratch/hits"
        timed gene edlib-aligner xargs -a "$scratch/parts" -d '\n' -n 1 -P "$(nproc)" \
            edlib-aligner -m HW -k "$gene_edits" "$scratch/gene.fa"
        agree "the least distance of the gene" "$(awk '/^#/ { print $2 }' "$answer" | sort -n | sed -n 1p)" \
            "$(cut -f 3 "$scratch/hits" | sort -n | sed -n 1p)"
        # That run tells only of the best hit. This slower one, which is not timed, has each file's.
        ((run > 0)) || align_each_file >"$answer"
        ((run > 0)) || agree_lines "the gene in each file" "$answer" "$scratch/hits"
    done
}

# Prints the ten genes of SARS-CoV-2, from the first genome that has the length of the reference,
# NC_045512.2, and no unknown base in them. The positions are the reference's.
cut_viral_genes() {
    local path
    while IFS= read -rd '' path; do
        awk '!/^>/ { genome = genome toupper($0) }
            END {
                if (length(genome) != 29903 || substr(genome, 266, 29409) ~ /[^ACGT]/)
                    exit 1
                count = split("ORF1ab 266 21555 S 21563 25384 ORF3a 25393 26220 E 26245 26472 " \
                    "M 26523 27191 ORF6 27202 27387 ORF7a 27394 27759 ORF8 27894 28259 " \
                    "N 28274 29533 ORF10 29558 29674", gene, " ")
                for (item = 1; item < count; item += 3)
                    print ">" gene[item] "\n" substr(genome, gene[item + 1], gene[item + 2] - gene[item + 1] + 1)
            }' "$path" && return
    done < <(find . -type f -print0 | sort -z)
    die "$collection: no genome is whole, so name a panel with --panel"
}

# blastn gets the genomes joined in a part for each processor, which spares it a start for each.
# A record is named after its file too, since assemblies share their names of records.
join_records() {
    # shellcheck disable=SC2016 # The program is awk's.
    find . -type f -printf './%P\0' | sort -z | xargs -0 awk -v parts="$(nproc)" -v prefix="$scratch/part" '
        FNR == 1 { part = prefix (files++ % parts); path = substr(FILENAME, 3); gsub(/ /, "_", path) }
        /^>/ { $0 = ">" path ":" substr($1, 2) }
        { print >>part }'
}

section_screen() {
    is_genomes || exit 0
    local run least loci found
    prepare_searches
    if [ -n "$panel" ]; then
        cat "$panel"
    elif [ "$collection" = sars-cov-2 ]; then
        cut_viral_genes
    else
        cat /usr/share/resfinder/db/*.fsa
    fi >"$scratch/panel.fa"
    makeblastdb -in "$scratch/panel.fa" -dbtype nucl -out "$scratch/panel" >/dev/null
    join_records
    find "$scratch" -name 'part*' >"$scratch/parts"
    for ((run = 0; run < repeat; run++)); do
        timed screen gammafs "$gammafs" search -s --identity 80 -f "$scratch/panel.fa" "$image"
        timed screen blastn xargs -a "$scratch/parts" -d '\n' -I '{}' -P "$(nproc)" \
            blastn -dust no -evalue 1e-20 -culling_limit 1 -db "$scratch/panel" -query '{}' -out '{}.loci' \
            -outfmt '6 qseqid qstart qend pident sstart send slen'
    done
    for least in 90 80; do
        { "$gammafs" search -s --identity $least --coverage $least -f "$scratch/panel.fa" "$image" || [ $? -eq 1 ]; } |
            awk -F '\t' -v OFS='\t' '{ gsub(/ /, "_", $1); $2 = $1 ":" $2 } 1' >"$answer"
        read -r loci found < <(awk -v least=$least -f "$root/tools/bench/compare_loci.awk" "$answer" "$scratch"/part*.loci)
        ((100 * found >= 98 * loci)) || die "$collection: wrong answer: only $found of blastn's $loci loci at $least%"
        sample "screen at $least%: loci" blastn count "$loci"
        sample "screen at $least%: loci missed" gammafs count $((loci - found))
    done
}
