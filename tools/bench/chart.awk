# Draws the SVG chart from results.tsv (see results.awk): four panels of bars, gammafs in colour.

BEGIN {
    PANEL_WIDTH = 500
    LABEL_WIDTH = 205
    BAR_WIDTH = 205
    BAR_PITCH = 17
}

function escaped(text) {
    gsub(/&/, "\\&amp;", text)
    gsub(/</, "\\&lt;", text)
    return text
}

function label(x, y, attributes, text) {
    body = body sprintf("<text x=\"%d\" y=\"%d\"%s>%s</text>\n", x, y, attributes, escaped(text))
}

# Draws one collection's bars, to the scale of its longest, and returns the height that they take.
function group(x, y, collection, series, series_count,    number, parts, key, longest, top, width, ours) {
    for (number = 1; number <= series_count; number++) {
        split(series[number], parts, "/")
        key = collection SUBSEP parts[1] SUBSEP parts[2]
        if (key in median && median[key] > longest)
            longest = median[key]
    }
    if (!longest)
        return 0
    top = y
    label(x, y + 11, " font-weight=\"bold\"", collection)
    for (number = 1; number <= series_count; number++) {
        split(series[number], parts, "/")
        key = collection SUBSEP parts[1] SUBSEP parts[2]
        if (!(key in median))
            continue
        ours = parts[2] == "gammafs"
        width = BAR_WIDTH * median[key] / longest
        width = width < 1.5 ? 1.5 : width
        label(x + LABEL_WIDTH - 6, y + 11, " text-anchor=\"end\"", 3 in parts ? parts[3] : parts[2])
        body = body sprintf("<rect x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"13\" fill=\"%s\"/>\n",
            x + LABEL_WIDTH, y, width, ours ? "#0b6bcb" : "#b4bcc6")
        label(x + LABEL_WIDTH + width + 5, y + 11, ours ? " font-weight=\"bold\"" : "", figure(key))
        y += BAR_PITCH
    }
    return y - top + 9
}

# `list` holds MEASURE/TOOL[/LABEL], with semicolons. Returns where the next panel may start.
function panel(column, y, title, list,    x, series, series_count, place) {
    x = 20 + column * PANEL_WIDTH
    label(x, y + 14, " font-size=\"15\" font-weight=\"bold\"", title)
    y += 28
    series_count = split(list, series, ";")
    for (place = 1; place <= collection_count; place++)
        y += group(x, y, collections[place], series, series_count)
    return y + 14
}

END {
    left = panel(0, 16, "Size", "size/gammafs;size/DwarFS;size/mksquashfs/squashfs;size/r-index")
    right = panel(1, 16, "A search for a new pattern", \
        "search, mount in use/gammafs/gammafs, mount;search, fresh process/gammafs/gammafs search;" \
        "search, fresh process/csearch;search, fresh process/ripgrep;" \
        "primer/gammafs/gammafs, primer;primer/ripgrep")
    top = left > right ? left : right
    left = panel(0, top, "Read every file of a fresh mount", \
        "read every file/gammafs;read every file/DwarFS;read every file/squashfuse_ll;" \
        "read every file/kernel squashfs")
    right = panel(1, top, "Pack", "pack/gammafs;pack/DwarFS;pack/mksquashfs")
    height = (left > right ? left : right) + 16
    label(20, height - 14, " fill=\"#57606a\"", "Shorter is better. Each group has its own linear scale.")
    printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" ", 2 * PANEL_WIDTH + 10, height
    print "font-family=\"sans-serif\" font-size=\"12\" fill=\"#1f2328\">"
    printf "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n%s</svg>\n", body
}
