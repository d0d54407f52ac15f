#!/bin/bash
# The benchmark's arithmetic: quantiles, verdicts on either side of a target, the attractor bound.
source "$(dirname "$0")/helpers.sh"
bench=$SOURCE_ROOT/tools/bench

{
    for value in $(seq 101 -1 1); do
        printf 'search, mount in use\tgammafs\ts\t%se-4\t%s\n' "$value" "$value"
    done
    tr ';' '\t' <<'END'
search, mount in use;ripgrep;s;0.5;0
size;gammafs;bytes;21000000;0
size;mksquashfs;bytes;30000001;0
pack;gammafs;s;10;1048577
pack;mksquashfs;s;9;0
pack;mksquashfs;s;10;0
attractor: text_bytes;bwt;count;1024000;0
attractor: attractor_size;bwt;count;1000;0
attractor: leaves;bwt;count;15000;0
attractor: leaf_bytes;bwt;count;64;0
attractor: size;bwt;bytes;5000;0
END
} >samples
{
    echo heading
    awk -v collection=headers -f "$bench/summarise.awk" samples
    # The median meets its target, and the slowest tenth does not.
    {
        printf 'words, 4 to 7 bytes\tgammafs\ts\t%s\t0\n' 0.1{,,,,,,,,} 1.5 9
        printf 'words, 4 to 7 bytes\tripgrep\ts\t6\t0\n'
    } | awk -v collection=linux -f "$bench/summarise.awk"
} >results.tsv
awk -f "$bench/results.awk" -f "$bench/report.awk" results.tsv "$bench/targets.tsv" >report.md

while read -r line; do
    grep -qF -- "$line" report.md || fail "no '$line' in: $(<report.md)"
done <<'END'
| gammafs | 5.10 ms | 2.60 ms to 7.60 ms | 9.10 ms | 10.0 ms | 101 | 0.10 MB |
| size | headers | 21.0 MB | mksquashfs: 30.0 MB | 0.70× | at most 0.70× | met |
| ripgrep: 500 ms | 98.0× faster | 100× faster | **missed** |
| pack | headers | 10.0 s | mksquashfs: 9.50 s | 1.05× slower | no slower | **missed** |
| pack, peak memory | headers | 1,074 MB |  |  | at most 1 GiB | **missed** |
| words, 4 to 7 bytes | linux | 100 ms | ripgrep: 6.00 s | 60.0× faster | 50× faster | met |
| words, 4 to 7 bytes, 90th percentile | linux | 1.50 s | ripgrep: 6.00 s | 4.00× faster | 5× faster | **missed** |
Targets met: 2 of 7 measured.
| size | headers | 21.0 MB |  |  | at most 14.5 MB | **missed** |
Not measured: size on linux; search, fresh process on headers;
| headers | pack | 10.0 s | mksquashfs: 9.50 s |
| headers | bwt | 64 | 1,000 | 15,000 | 0.50 | 5.00 kB |
END
