#!/bin/bash
# Tables of primers give the same pairs however they are kept, or an error that names the line.
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/support/common.sh
. "$here/../support/common.sh"

f=GACCCCAAAATCAGCGAA r=TCTGGTTACTGCCAGTTG p=ACCCCGCATTACGTTTGG
printf '>g\nTT%sTG%sATCAACTGGCAGTAACCAGATT\n' $f $p >g.fa
gammafs pack g.fa -o image.gamma
search() { printf '%b' "$1" >table && gammafs search "${@:2}" -f table image.gamma; }

# expect_pair NAME TABLE
expect_pair() {
    expect_output "$2" "$(printf 'g\t2\t60\tg.fa\t0\t+\t%s' "$1")" search "$2" --amplicons
}
expect_pair . "$f\n$r\n"
expect_pair N1 "N1\t$f\t$r\n"
expect_pair N1 "Assay,Reverse primer,Probe,Forward primer\r\nN1,$r,FAM-$p-BHQ1,$f\r\n"
expect_pair N1 "Our primers;;\n\nName;Sequence (5'-3');Tm\nN1-F;$f;58,5\n;;\nN1-R;$r;60,1\n"
expect_pair 'N, "1"' "\"name\",\"seq\"\n\"N, \"\"1\"\"_F\",\"${f:0:9}\n${f:9}\"\n\"N, \"\"1\"\"_R\",$r"
expect_pair s_1 "name\tpool\tseq\tlength\ns_1_RIGHT\tp_1\t$r\t18\ns_1_LEFT\tp_1\t$f\t18\n"
expect_pair s_1 "# v3\nM\t2\t20\ts_1_LEFT_0\t1\t+\t$f\nM\t2\t19\ts_1_LEFT_alt1\t1\t+\t${f:0:17}\nM\t42\t60\ts_1_RIGHT_0\t1\t-\t$r\n"
expect_pair N1 "gene,direction,primer\nN1,Forward,$f\n,Reverse,$r\n"
expect_pair N1 "N1_F 5'-GAC CCC AAA ATC AGC GAA-3'\nN1_R  $r\n"
expect_pair N1 ">N1_R\n3′-$(rev <<<$r)-5′\n>N1_F first\n5’ GA[CT]CCIAAA(A/G)TCAGCGAA 3’\n>N1_P\n/56-FAM/$p\n"
expect_pair E "E_F1,$f\nE_R2,$r\n"
expect_pair 27F/1492R "1492R,$r\n27F,$f\n"
expect_pair gapdh "gapdhF|$f\ngapdhR|$r\n"
expect_pair N1 "\`\`\`csv\nN1,$f,$r\n\`\`\`\n"
expect_pair . "sequence\n$f\n$r\n"
printf 'N1\t%s\t%s\r\n' $f $r | iconv -t UTF-16 >wide
expect_output UTF-16 1 gammafs search --amplicons -c -f wide image.gamma
search "name,fwd,rev,probe\nN1,$f,$r,$p\n" --dna --json | jq -r .name | xargs >names
expect_output "names without pairs" 'N1_F N1_P N1_R' cat names
expect_output "a typed primer" 1 gammafs search --dna -c "5'-GAC CCC AAA ATC-3'" image.gamma

expect_failure 2 "table:2: 'X' at position 19 of the primer b" search "a,$f\nb,${r}X\n" --dna
expect_failure 2 "table:1: 'X' at position 19" search "a,${f}X\nb,$r\n" --dna
expect_failure 2 "table:2: the row has no primer" search "a,$f\nb,\nc,$r\n" --dna
expect_failure 2 "table:3: its primer stands in another column" search "a,$f\nb,$f\n$r,c\n" --dna
expect_failure 2 "table:2: a quote opens" search "a,$f\n\"b,$r\nc,$r\n" --dna
expect_failure 2 "table:1: no column holds primers" search 'M\t2\t20\ts_1_LEFT\t1\t+\n' --dna
expect_failure 2 "table:1: several columns" search "a,$f,$p,$r\n" --amplicons
expect_failure 2 "table:3: b_F has no partner" search "a_F,$f\na_R,$r\nb_F,$p\n" --amplicons
expect_failure 2 "table:1: one has no direction" search "one,$f\ntwo,$r\nthree,$p\n" --amplicons

# ---- Columns and cells that are empty
head='name,forward,reverse\n'
expect_failure 2 "table:2: a_R has no partner: its row lacks a forward" search "${head}a,,$f\nb,,$r\n" --amplicons
expect_failure 2 "table:2: a_F has no partner: its row lacks a reverse" search "${head}a,$f\nb,$r\n" --amplicons
expect_failure 2 "table:2: a_F has no partner" search "${head}a,$f,\nb,,$r\n" --amplicons
expect_failure 2 "table:2: a_R has no partner" search "${head}a,TBD,$f\nb,TBD,$r\n" --amplicons
for mark in TBD na NaN n/a ND; do
    expect_failure 2 "table:3: b_F has no partner" search "${head}a,$f,$r\nb,$f,$mark\n" --amplicons
done
expect_failure 2 "table:2: the row has no primer" search "a,$f\nb,TBD\n" --dna
expect_pair a "${head}a,$f,\na,,$r\n"
expect_pair 27F_F/1492R_R "${head}27F,$f,\n1492R,,$r\n"
expect_pair a/b "name,Sequence for PCR\na,$f\nb,$r\n"
expect_pair a "${head}a,${f:0:8},$r\n"

# ---- Names that spell bases
expect_pair GATACATGAG "${head}GATACATGAG,$f,$r\n"
expect_pair N1 ">N1_F\n  1 ${f:0:10} ${f:10}>N1_R a_long_comment of_long_words\n$r"

# expect_note NOTE TABLE [OPTION]
expect_note() {
    search "$2" "${3:---dna}" >found 2>notes || [ $? = 1 ]
    [[ $(cat notes) == *"$1"* ]] || fail "$2: expected '$1', got: $(cat notes)"
}
for table in "TAG $f" "$f TAG" "N $f" 'ACTB GAC CCC AAA ATC' ">a\nTAG $f"; do
    expect_note 'if one is its name' "$table\n"
done
expect_note 'table:1: ACTB is searched as a primer' "ACTB\n$f\n"
expect_note 'table:1: its first block is taken as its name' "GAC CCC AAA ATC AGC\nN1 $r\n"
expect_note 'table:2: a primer in a column of other things' "a,$f,x\nb,$r,$p\nc,$r,y\n"
expect_note 'table:2: b_P is named as a probe' "a_F,$f\nb_P,$p\n" --amplicons
expect_note 'table:1: its name has a direction' "a_F,$f,$p\na_R,$r,$p\n" --amplicons
for table in "TAG\t$f" "TAG,$f" "${f:0:10} ${f:10}" "TAG $f\nN1 $r"; do
    search "$table\n" --dna --bed >found 2>notes
    expect_equal "$table" "$(printf 'g\t2\t20\tg.fa\t0\t+')" "$(head -n 1 found)$(cat notes)"
done
