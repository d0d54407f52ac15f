# Loads results.tsv, the first file, for report.awk and chart.awk, and formats its figures.

BEGIN {
    FS = "\t"
}

NR == FNR {
    if (FNR == 1)
        next
    key = $1 SUBSEP $2 SUBSEP $3
    if (!($1 in is_collection))
        collections[++collection_count] = $1
    is_collection[$1]
    rows[++row_count] = key
    unit[key] = $4
    median[key] = $5 + 0
    lower[key] = $6 + 0
    upper[key] = $7 + 0
    p99[key] = $8
    samples[key] = $9 + 0
    peak[key] = $10
    p90[key] = $11
    next
}

function with_commas(number,    text) {
    text = sprintf("%.0f", number)
    while (match(text, /[0-9][0-9][0-9][0-9](,|$)/))
        text = substr(text, 1, RSTART) "," substr(text, RSTART + 1)
    return text
}

# Three significant digits.
function rounded(number) {
    if (number >= 99.95)
        return with_commas(number)
    return sprintf(number >= 9.995 ? "%.1f" : number >= 0.09995 ? "%.2f" : "%.2g", number)
}

function shown(number, its_unit) {
    if (its_unit == "count")
        return with_commas(number)
    if (its_unit == "bytes")
        return number < 1e5 ? rounded(number / 1e3) " kB" : rounded(number / 1e6) " MB"
    if (number < 1e-6)
        return rounded(number * 1e9) " ns"
    if (number < 1e-3)
        return rounded(number * 1e6) " µs"
    return number < 1 ? rounded(number * 1e3) " ms" : rounded(number) " s"
}

function figure(key) {
    return key in median ? shown(median[key], unit[key]) : ""
}
