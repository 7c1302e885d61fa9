# shellcheck shell=bash
# Runs TLC on the driver's specification. Sourced by `check` and `check-trace`.

driver=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=../tlc.sh
source "$driver/../tlc.sh"

log=$work/tlc.log

# Installs Java and TLC if they are missing, and copies the modules to where TLC runs.
prepare() {
    install_tlc
    cp "$driver"/*.tla "$work"
}

# driver_configuration MODULE CONSTANTS FAULTS CHECKS, as in a line of `models`.
driver_configuration() {
    local module=$1 constants=$2 faults=$3 checks=$4 check specification=Safety
    # Fairness costs time, so it is there only if a check needs it.
    if [ "$module" = Recovery ] || contains "$checks" Eventually; then specification=Progress; fi
    echo "SPECIFICATION $specification"
    echo "CONSTANTS"
    if [ "$constants" != - ]; then echo "  ${constants//;/ }"; fi
    if [ "$faults" = - ]; then echo "  Faults = {}"; else echo "  Faults = {\"${faults//,/\", \"}\"}"; fi
    case $module in
    Exploration | Recovery)
        echo "  Slots <- ScenarioSlots  Window <- ScenarioWindow  Lease <- ScenarioLease  Ordered <- ScenarioOrdered"
        ;;
    Trace)
        echo "  N <- RecordedMembers  Slots <- RecordedSchedule  Window <- RecordedWindow  Lease <- RecordedLease"
        echo "  Ordered <- NoneOrdered"
        echo "VIEW Position"
        ;;
    esac
    for check in ${checks//,/ }; do
        case $check in
        Eventually*) echo "PROPERTY $check" ;;
        Driver) echo "INVARIANTS Agreement WindowsOverlap FinalCountsAgree NoMessageIdIsReused OrderedAreNeverConcurrent" ;;
        Votes) echo "INVARIANTS OneDigestIsAgreed NothingCorruptIsAgreed OnlyTheFaultyAreOutvoted SomeHealthyMemberGoesOn" ;;
        Checkpoints) echo "INVARIANTS DurableIsNeverLost NoQuorumLacksTheDurable GenerationsRise" ;;
        Requests) echo "INVARIANTS CountsAtMostOnce MadeIsTrue NotMadeIsTrue" ;;
        *) echo "INVARIANT $check" ;;
        esac
    done
}

# run_model SIZE MODULE CONSTANTS FAULTS CHECKS
# Prints the verdict and the number of distinct states. The verdict is "holds", the invariant that fails, or "stalls".
# For Trace, it is "accepted", or "refused@" and the first record that no steps lead to.
run_model() {
    local size=$1 module=$2 options=(-Xmx4g -Xss64m -XX:+UseSerialGC) states broken matched
    shift
    # A short run ends before the optimising compiler has paid for itself.
    if [ "$size" = small ]; then options+=(-XX:TieredStopAtLevel=1); fi
    driver_configuration "$@" >"$work/$module.cfg"
    # TLC's exit status is not zero for a counterexample, so the log decides.
    (cd "$work" && java "${options[@]}" -Duser.home="$work" -Djava.io.tmpdir="$work" -cp "$jar" \
        tlc2.TLC -workers 1 -deadlock -metadir "$work/states" "$module") >"$log" 2>&1 </dev/null || true
    rm -rf "$work/states"

    states=$(sed -n 's/^[0-9]* states generated, \([0-9]*\) distinct states found.*/\1/p' "$log" | tail -n 1)
    broken=$(sed -n 's/^Error: Invariant \([A-Za-z]*\) is violated.*/\1/p' "$log")
    if [ -n "$broken" ]; then
        echo "$broken $states"
    elif grep -q '^Error: Temporal properties were violated' "$log"; then
        echo "stalls $states"
    elif ! grep -q 'No error has been found' "$log" || ! grep -q ' found, 0 states left on queue\.$' "$log"; then
        # A run that was cut short also finds "no error", but leaves states on its queue.
        cat "$log" >&2
        fail "TLC did not finish $*"
    elif [ "$module" != Trace ]; then
        echo "holds $states"
    elif grep -q '^"accepted"' "$log"; then
        echo "accepted $states"
    else
        matched=$(sed -n 's/^<<"matched", \([0-9]*\), \([0-9]*\)>>.*/\1 \2/p' "$log" | sort -k1,1n -k2,2n | tail -n 1)
        matched=${matched#* }
        echo "refused@$((${matched:-0} + 1)) $states"
    fi
}
