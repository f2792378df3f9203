# Turns a page of docs/ into a man page. It knows the Markdown that those pages use: headings,
# paragraphs, lists, fenced code, tables, `code`, **bold** and links. A table's row becomes a
# paragraph that is tagged with its first cell.
# usage: awk -v name=NAME -v section=N -v summary=TEXT -v version=V -f man.awk PAGE

# gsub would do, but awks disagree about backslashes in its replacement.
function replace(text, from, to,    done, at) {
    for (done = ""; (at = index(text, from)) > 0; text = substr(text, at + length(from)))
        done = done substr(text, 1, at - 1) to
    return done text
}

# Code has to survive being copied from the terminal.
function literal(text) {
    text = replace(replace(text, "\\", "\\e"), "-", "\\-")
    return replace(replace(replace(text, "'", "\\(aq"), "^", "\\(ha"), "~", "\\(ti")
}

function link(label, target) {
    sub(/#.*/, "", target)
    if (target == "")
        return label
    if (target in manuals)
        return manuals[target]
    sub(/^\.\.\//, "", target)
    return label == target ? "\\fI" target "\\fR" : label " (\\fI" target "\\fR)"
}

function prose(text,    done, parts, rest) {
    text = replace(text, "\\", "\\e")
    for (done = ""; match(text, /\[[^]]*\]\([^)]*\)|\*\*[^*]+\*\*/); text = rest) {
        rest = substr(text, RSTART + RLENGTH)
        done = done substr(text, 1, RSTART - 1)
        if (substr(text, RSTART, 1) == "*") {
            done = done "\\fB" substr(text, RSTART + 2, RLENGTH - 4) "\\fR"
        } else {
            split(substr(text, RSTART + 1, RLENGTH - 2), parts, /\]\(/)
            done = done link(parts[1], parts[2])
        }
    }
    return done text
}

function inline(text,    spans, count, i, done) {
    count = split(text, spans, "`")
    for (i = 1; i <= count; i++)
        done = done (i % 2 ? prose(spans[i]) : "\\%\\fB" literal(spans[i]) "\\fR")
    return done
}

function put(text) {
    print (text ~ /^[.']/ ? "\\&" : "") text
}

function begin_block(request) {
    print request
    in_block = 1
}

function split_row(row, cells,    count, i) {
    gsub(/^\| *| *\|$/, "", row)
    count = split(replace(row, "\\|", SUBSEP), cells, / *\| */)
    for (i = 1; i <= count; i++)
        cells[i] = replace(cells[i], SUBSEP, "|")
    return count
}

# The last cell is the text, and those between come after it under their columns' names.
function put_row(row,    cells, count, i) {
    count = split_row(row, cells)
    begin_block(".TP")
    put(inline(cells[1]))
    put(inline(cells[count]))
    for (i = 2; i < count; i++) {
        if (cells[i] != "") {
            print ".br"
            put(inline(columns[i] ": " cells[i]))
        }
    }
}

BEGIN {
    manuals["reference.md"] = "\\fBbrink\\fR(3)"
    manuals["options.md"] = "\\fBbrink\\-options\\fR(7)"
    print ".TH " toupper(name) " " section " \"\" \"Brink " version "\""
    print ".ad l\n.SH NAME\n" literal(name) " \\- " summary "\n.SH DESCRIPTION"
    in_block = 1
}

/^```/ {
    in_code = !in_code
    print in_code ? ".PP\n.RS 4\n.EX" : ".EE\n.RE"
    in_block = 0
    next
}
in_code { put(literal($0)); next }
/^# / { after_heading = 1; next }
/^## / { begin_block(".SH " toupper(substr($0, 4))); after_heading = 1; next }
/^### / { begin_block(".SS " inline(substr($0, 5))); after_heading = 1; next }
/^$/ { in_block = after_heading; in_table = 0; next }
{ after_heading = 0 }
/^\|[-| :]*$/ { next }
/^\|/ && !in_table { in_table = split_row($0, columns); next }
/^\|/ { put_row($0); next }
/^- / { begin_block(".IP \\(bu 2"); put(inline(substr($0, 3))); next }
/^[0-9]+\. / { begin_block(".IP " $1 " 3"); put(inline(substr($0, length($1) + 2))); next }
!in_block { begin_block(".PP") }
{ sub(/^ +/, ""); put(inline($0)) }

END {
    print ".SH SEE ALSO"
    print manuals[section == 3 ? "options.md" : "reference.md"] ","
    print "and the pages in \\fI" literal(ENVIRON["DOCDIR"]) "\\fR."
}
