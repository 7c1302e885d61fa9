------------------------------- MODULE Health -------------------------------
(* Membership: failure detection, and which change a member asks for. No     *)
(* rule here bears on safety. Time is counted in rounds.                     *)
(*                                                                           *)
(* `record` is what one member has noted of each peer, and is not saved.     *)
(* `heard` is the set of its peers' recent heartbeats.                       *)
EXTENDS Membership, Rounds, Transport

Silence == 2

(* A newcomer fills no slot until it has a snapshot and is off probation.    *)
Grace == IF Planted("no-grace") THEN 0 ELSE Lease + 3

MaxStrikes == 8

Noted(debt) == [debt |-> debt, grace |-> 0, strikes |-> 0, wait |-> 0]

IsSilent(record, m) == record[m].debt >= Silence
IsWorking(record, m) == 2 * record[m].debt < Silence

(* A member is judged by its slots whenever those could make a round whole.  *)
(* Otherwise any recent message will do. Two that are stalled by a third     *)
(* write nothing, so one that has no room blames only those it waits for.    *)
HasWorked(s, m, heard) ==
    LET isBlameless == m \in Holders(s) /\ \E report \in heard : report.id = m /\ IsRunning(report)
    IN  IF Planted("heard-is-healthy") THEN \E report \in heard : report.id = m
        ELSE IF Slots[m] > 0 /\ IsQuorum(Started(s)) /\ HasRoom(s) THEN m \notin Missing(s)
        ELSE (HasStarted(s, m) /\ IsRecent(s, m)) \/ (~HasRoom(s) /\ isBlameless)

(* A round of work pays off one that was missed, so a member that misses     *)
(* most rounds becomes silent however it spreads them. A newcomer runs up no *)
(* debt during its grace.                                                    *)
AfterRound(s, record, heard) ==
    ForEach(LAMBDA m :
        IF m = s.id THEN Noted(0)
        ELSE IF ~Remains(s.view, m) THEN [record[m] EXCEPT !.wait = Max(@ - 1, 0)]
        ELSE IF record[m].grace > 0 THEN [record[m] EXCEPT !.grace = @ - 1]
        ELSE IF ~HasWorked(s, m, heard) THEN [record[m] EXCEPT !.debt = Min(@ + 1, Silence)]
        ELSE [record[m] EXCEPT !.debt = Max(@ - 1, 0)])

Backoff(strikes) == IF strikes < 2 \/ Planted("no-backoff") THEN 0 ELSE Silence * 2 ^ (strikes - 2)

AfterChange(record, change) ==
    LET strikes == Min(record[change.member].strikes + 1, MaxStrikes)
    IN  IF change.kind = "admit" THEN [record EXCEPT ![change.member].debt = 0, ![change.member].grace = Grace]
        ELSE [record EXCEPT ![change.member].strikes = strikes, ![change.member].wait = Backoff(strikes)]

(* The latest round in which a report shows all of a member's part.          *)
LastRoundDone(report, m) ==
    LET tally == report.tally[m]
    IN  IF tally.count = 0 \/ ~HasStarted(report, m) THEN 0
        ELSE IF Slots[m] = 0 THEN tally.round + Lease
        ELSE IF tally.slots = Slots[m] THEN tally.round
        ELSE tally.round - 1

(* The peer lacks the accused's part of a round that it has left behind, and *)
(* is no worse off for this member's.                                        *)
Testifies(s, report, accused) ==
    /\ IsFromRemaining(s, report)
    /\ report.round + Lease >= s.round
    /\ Count(report, accused) <= Count(s, accused)
    /\ LastRoundDone(report, accused) + 1 < report.round
    /\ LastRoundDone(report, accused) <= LastRoundDone(report, s.id)

(* An acceptor cannot refuse a change. So a member to which a healthy peer   *)
(* seems late must hold back by itself. A voter that does not run cannot     *)
(* tell who works, and need only be heard.                                   *)
Supporters(s, record, heard, accused) ==
    LET Supports(report) ==
            IF IsRunning(report) THEN IsWorking(record, report.id) /\ Testifies(s, report, accused)
            ELSE report.phase \notin {"blank", "replaced"} /\ ~Planted("only-runners-support")
    IN  {s.id} \cup {report.id : report \in {r \in heard : Supports(r)}}

Proposals(s, record, heard) ==
    \* A request counts only in the epoch in which it was made.
    LET askers == {report \in heard : AsksToJoin(report, s.view) /\ (report.phase = "blank" \/ report.view = s.view)}
        silent == {m \in Remaining(s.view) \ {s.id} : IsSilent(record, m)}
        unwanted == {report.id : report \in askers} \cup {m \in silent : IsQuorum(Supporters(s, record, heard, m))}
        \* The backoff protects whole rounds, and without a quorum there are none.
        isNeeded == ~IsQuorum(Remaining(s.view) \ silent)
        welcome == {report \in askers : record[report.id].wait = 0 \/ isNeeded}
        \* Or one that fails again and again could keep a healthy one out.
        first == {report \in welcome : \A other \in welcome : record[report.id].strikes <= record[other.id].strikes}
        exclusions == {change \in {Exclude(m) : m \in unwanted} : MayPropose(s, change)}
    IN  IF exclusions # {} THEN exclusions
        ELSE {change \in {Admit(report.id, report.life) : report \in first} : MayPropose(s, change)}
=============================================================================
