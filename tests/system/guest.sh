# shellcheck shell=bash
# For the scripts that run inside a Debian root: the mount tests' checks, and the docs' recipes.

TOP=/test
WORK=/run/coldlfs-test
mkdir -p "$WORK/notes"
# shellcheck source=../mount/lib/checks.sh
source "$TOP/tests/mount/lib/checks.sh"
# shellcheck source=../mount/lib/disks.sh
source "$TOP/tests/mount/lib/disks.sh"
# shellcheck source=recipes.sh
source "$TOP/tests/system/recipes.sh"
# shellcheck disable=SC2034 # for eventually: an emulated processor is slow
PATIENCE_SECONDS=180

# recipe PAGE HEADING
recipe() {
    exits 0 bash -e -o pipefail -c "$(recipe_of "$@")"
}

passed() {
    echo "ok $1"
}

# Commits, then empties the kernel's caches of this pool's files, and of no others.
settle() {
    sync /archive
    find /archive -type f -exec dd if={} iflag=nocache count=0 status=none \;
    start_counting
}
