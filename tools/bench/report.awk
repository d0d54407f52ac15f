# Writes the Markdown report from results.tsv (see results.awk) and targets.tsv.

function cell(text) {
    gsub(/\|/, "\\|", text)
    return " " text " |"
}

function start_table(title, columns,    names, count, column, heading, rule) {
    count = split(columns, names, ";")
    for (column = 1; column <= count; column++) {
        heading = heading cell(names[column])
        rule = rule "---|"
    }
    printf "\n## %s\n\n|%s\n|%s\n", title, heading, rule
}

# The row of one target (the current line of targets.tsv) on one collection.
function judge(collection,    ours, theirs, result, target, is_met, measure, value) {
    measure = $1
    ours = collection SUBSEP measure SUBSEP "gammafs"
    theirs = collection SUBSEP measure SUBSEP $5
    if (!(ours in median) || ($5 != "" && !(theirs in median)) ||
        ($3 == "faster-p90" && p90[ours] == "")) {
        if (($2 != "*" || ours in median) && !is_unmeasured[measure, collection]++)
            unmeasured = unmeasured "; " measure " on " collection
        return
    }
    value = median[ours]
    if ($3 == "faster-p90") {
        measure = measure ", 90th percentile"
        value = p90[ours] + 0
    }
    result = shown(value, unit[ours])
    if ($3 == "memory") {
        measure = measure ", peak memory"
        result = shown(peak[ours] + 0, "bytes")
        target = "at most " $4 / 2 ^ 30 " GiB"
        is_met = peak[ours] + 0 <= $4 + 0
    } else if ($3 == "at-most") {
        target = "at most " shown($4 + 0, unit[ours])
        is_met = median[ours] <= $4 + 0
    } else if ($3 == "share") {
        target = "at most " $4 "×"
        is_met = median[ours] <= $4 * median[theirs]
        result = rounded(median[ours] / median[theirs]) "×"
    } else {
        target = $4 == 1 ? "no slower" : $4 "× faster"
        is_met = median[theirs] >= $4 * value
        result = median[theirs] >= value ? rounded(median[theirs] / value) "× faster" : \
            rounded(value / median[theirs]) "× slower"
    }
    met_count += is_met
    verdicts[++verdict_count] = "|" cell(measure) cell(collection) \
        cell($5 == "" ? result : shown(value, unit[ours])) cell($5 == "" ? "" : $5 ": " figure(theirs)) \
        cell($5 == "" ? "" : result) cell(target) cell(is_met ? "met" : "**missed**")
}

!/^#/ {
    for (place = 1; place <= collection_count; place++)
        if ($2 == "*" || index(" " $2 " ", " " collections[place] " "))
            judge(collections[place])
}

function write_targets(    place) {
    start_table("Targets", "Measure;Collection;gammafs;Peer;Ratio;Target;Verdict")
    for (place = 1; place <= verdict_count; place++)
        print verdicts[place]
    printf "\nTargets met: %d of %d measured.\n", met_count, verdict_count
    if (unmeasured != "")
        printf "\nNot measured: %s.\n", substr(unmeasured, 3)
}

# Series that stand beside gammafs for scale, and are no rival.
function is_peer(tool) {
    return tool !~ /^(gammafs.*|a tenth|a quarter|full pack|input|distinct text|1 s and five copies|first nights|faster peer|growth)$/
}

function write_losses(    place, parts, ours, started) {
    for (place = 1; place <= row_count; place++) {
        split(rows[place], parts, SUBSEP)
        ours = parts[1] SUBSEP parts[2] SUBSEP "gammafs"
        if (!(ours in median) || !is_peer(parts[3]) || unit[ours] != unit[rows[place]] ||
            median[rows[place]] >= median[ours])
            continue
        if (!started++)
            start_table("Where a peer wins", "Collection;Measure;gammafs;Peer")
        print "|" cell(parts[1]) cell(parts[2]) cell(figure(ours)) cell(parts[3] ": " figure(rows[place]))
    }
}

function attractor_key(parts, measure) {
    return parts[1] SUBSEP "attractor: " measure SUBSEP parts[3]
}

function write_attractors(    place, parts, started, kind, gamma, leaves, bound) {
    for (place = 1; place <= row_count; place++) {
        split(rows[place], parts, SUBSEP)
        if (parts[2] != "attractor: size")
            continue
        if (!started++)
            start_table("Attractors", "Collection;Attractor;Leaf;γ;w;w / 3γ·lg(n/γ);Image;Pack;" \
                "Pack memory;Locate 32 bytes")
        gamma = median[attractor_key(parts, "attractor_size")]
        leaves = median[attractor_key(parts, "leaves")]
        bound = 3 * gamma * log(median[attractor_key(parts, "text_bytes")] / gamma) / log(2)
        kind = parts[3]
        sub(/:.*/, "", kind)
        print "|" cell(parts[1]) cell(kind) cell(figure(attractor_key(parts, "leaf_bytes"))) \
            cell(with_commas(gamma)) cell(with_commas(leaves)) \
            cell(bound > 0 ? rounded(leaves / bound) : "") cell(figure(rows[place])) \
            cell(figure(attractor_key(parts, "pack"))) \
            cell(shown(peak[attractor_key(parts, "pack")] + 0, "bytes")) \
            cell(figure(attractor_key(parts, "locate")))
    }
}

function write_figures(collection,    place, parts, key, lines, measures, count, number) {
    start_table(collection, "Measure;Tool;Median;Quartiles;p90;p99;Samples;Peak memory")
    for (place = 1; place <= row_count; place++) {
        split(rows[place], parts, SUBSEP)
        if (parts[1] != collection || parts[2] ~ /^attractor: /)
            continue
        key = rows[place]
        if (!(parts[2] in lines))
            measures[++count] = parts[2]
        lines[parts[2]] = lines[parts[2]] "|" cell(lines[parts[2]] == "" ? parts[2] : "") \
            cell(parts[3]) cell(figure(key)) \
            cell(samples[key] > 1 ? shown(lower[key], unit[key]) " to " shown(upper[key], unit[key]) : "") \
            cell(p90[key] == "" ? "" : shown(p90[key] + 0, unit[key])) \
            cell(p99[key] == "" ? "" : shown(p99[key] + 0, unit[key])) cell(with_commas(samples[key])) \
            cell(peak[key] == "" ? "" : shown(peak[key] + 0, "bytes")) "\n"
    }
    for (number = 1; number <= count; number++)
        printf "%s", lines[measures[number]]
}

END {
    printf "# Benchmark\n\n%s MB is 1,000,000 bytes.\n\n![Chart](chart.svg)\n", machine
    write_targets()
    write_losses()
    write_attractors()
    for (place = 1; place <= collection_count; place++)
        write_figures(collections[place])
}
