# shellcheck shell=bash
# The commands in the docs, so that tests run them as they are written.

# recipe_of PAGE HEADING: prints the sh blocks under that heading of docs/PAGE.md, or a failure.
recipe_of() {
    awk -v heading="$2" '
        /^```/ { fenced = !fenced; wanted = fenced && here && $0 == "```sh"; next }
        !fenced && sub(/^#+ /, "") { here = $0 == heading }
        wanted { print; found = 1 }
        END { if (!found) print "echo \"the docs have no commands under: " heading "\"; exit 1" }
    ' "$TOP/docs/$1.md"
}
