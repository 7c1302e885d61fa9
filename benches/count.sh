# shellcheck shell=bash
# Given a benchmark's name and any flags for cargo, prints a line for each call of its `measured`: the instructions, a
# tab, and the label that the benchmark printed for that call.
count_each_call() (
    set -euo pipefail
    command -v valgrind >/dev/null || { echo "valgrind is not installed" >&2; exit 1; }
    name=$1
    shift
    scratch=$(mktemp -d)
    trap 'rm -r "$scratch"' EXIT
    program=$(cargo bench "$@" --bench "$name" --no-run --message-format json-render-diagnostics |
        sed -n "s/.*\"executable\":\"\([^\"]*${name}[^\"]*\)\".*/\1/p")

    # Callgrind counts only inside `measured`, and writes one summary for each call.
    # Symbols are bound at the start, or the first call of `memcpy` would include its look-up.
    LD_BIND_NOW=1 valgrind --quiet --tool=callgrind --toggle-collect="$name::measured" --dump-after="$name::measured" \
        --combine-dumps=yes --callgrind-out-file="$scratch/profile" "$program" --labels >"$scratch/labels"
    awk '$1 == "summary:" && $2 > 0 { print $2 }' "$scratch/profile" >"$scratch/counts"
    if [[ ! -s $scratch/counts || $(wc -l <"$scratch/labels") != $(wc -l <"$scratch/counts") ]]; then
        echo "callgrind did not count each call once" >&2
        exit 1
    fi
    paste "$scratch/counts" "$scratch/labels"
)
