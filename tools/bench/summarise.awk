# Turns samples (measure, tool, unit, value, peak KiB) into one row of results.tsv for each series.

BEGIN {
    FS = OFS = "\t"
}

# Interpolates between the two nearest samples.
function quantile(series, share,    rank, below) {
    rank = 1 + share * (count[series] - 1)
    below = int(rank)
    return sprintf("%.12g", value[series, below] + (rank - below) * \
        (value[series, below + 1] - value[series, below]))
}

{
    series = $1 FS $2 FS $3
    if (!(series in count))
        order[++series_count] = series
    for (place = ++count[series]; place > 1 && value[series, place - 1] > $4 + 0; place--)
        value[series, place] = value[series, place - 1]
    value[series, place] = $4 + 0
    if ($5 + 0 > peak[series])
        peak[series] = $5 + 0
}

END {
    for (place = 1; place <= series_count; place++) {
        series = order[place]
        print collection, series, quantile(series, 0.5), quantile(series, 0.25),
            quantile(series, 0.75), (count[series] >= 100 ? quantile(series, 0.99) : ""),
            count[series], (peak[series] ? sprintf("%.0f", peak[series] * 1024) : ""),
            (count[series] >= 10 ? quantile(series, 0.9) : "")
    }
}
