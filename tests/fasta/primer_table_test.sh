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
