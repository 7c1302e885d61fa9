------------------------------- MODULE Health -------------------------------
(* Membership: failure detection, and which change a member asks for. No     *)
(* rule here bears on safety. Time is counted in rounds.                     *)
(*                                                                           *)
(* `record` is what one member has noted of each peer, and is not saved.     *)
(* `heard` is the set of its peers' recent heartbeats.                       *)
EXTENDS Membership, Rounds, Transport

Silence == 2

(* A newcomer fills no slot until it has a snapshot and is off probation.    *)
Grace == Lease + 3

MaxStrikes == 8

Noted(debt) == [debt |-> debt, strikes |-> 0, wait |-> 0]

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
(* most rounds becomes silent however it spreads them. A newcomer's debt     *)
(* starts below zero, and it keeps that grace until it has filled its slots. *)
AfterRound(s, record, heard) ==
    ForEach(LAMBDA m :
        IF m = s.id THEN Noted(0)
        ELSE IF ~Remains(s.view, m) THEN [record[m] EXCEPT !.wait = Max(@ - 1, 0)]
        ELSE IF ~HasWorked(s, m, heard) THEN [record[m] EXCEPT !.debt = Min(@ + 1, Silence)]
        ELSE IF record[m].debt < 0 /\ m \in Missing(s) /\ ~Planted("grace-ends-early") THEN record[m]
        ELSE [record[m] EXCEPT !.debt = Max(@ - 1, 0)])

Backoff(strikes) == IF strikes < 2 \/ Planted("no-backoff") THEN 0 ELSE Silence * 2 ^ (strikes - 2)

AfterChange(record, change) ==
    LET strikes == Min(record[change.member].strikes + 1, MaxStrikes)
    IN  IF change.kind = "admit" THEN [record EXCEPT ![change.member].debt = -Grace]
        ELSE [record EXCEPT ![change.member].strikes = strikes, ![change.member].wait = Backoff(strikes)]

(* An acceptor cannot refuse a change. So a member to which everybody seems  *)
(* late must hold back by itself.                                            *)
IsInTouch(s, record, heard) ==
    IsQuorum({s.id} \cup {m \in Remaining(s.view) : IsWorking(record, m)}
                    \cup {report.id : report \in {r \in heard : r.phase \notin {"running", "blank", "replaced"}}})

Proposals(s, record, heard) ==
    \* A request counts only in the epoch in which it was made.
    LET askers == {report \in heard : AsksToJoin(report, s.view) /\ (report.phase = "blank" \/ report.view = s.view)}
        silent == {m \in Remaining(s.view) \ {s.id} : IsSilent(record, m)}
        unwanted == {report.id : report \in askers} \cup (IF IsInTouch(s, record, heard) THEN silent ELSE {})
        \* The backoff protects whole rounds, and without a quorum there are none.
        isNeeded == ~IsQuorum(Remaining(s.view) \ silent)
        welcome == {report \in askers : record[report.id].wait = 0 \/ isNeeded}
        \* Or one that fails again and again could keep a healthy one out.
        first == {report \in welcome : \A other \in welcome : record[report.id].strikes <= record[other.id].strikes}
        exclusions == {change \in {Exclude(m) : m \in unwanted} : MayPropose(s, change)}
    IN  IF exclusions # {} THEN exclusions
        ELSE {change \in {Admit(report.id, report.life) : report \in first} : MayPropose(s, change)}
=============================================================================
