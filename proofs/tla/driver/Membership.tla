----------------------------- MODULE Membership -----------------------------
(* Membership: what a member does with a view, when an exclusion is final,   *)
(* and how an excluded member comes back.                                    *)
(*                                                                           *)
(*   blank -> running -> leaving -> excluded -> rejoining -> joining         *)
(*     |         ^                                 ^          |  |           *)
(*     |         |                                 +----------+  |           *)
(*     |         +-----------------------------------------------+           *)
(*     +-> joining or rejoining           any but blank -> replaced          *)
(*                                                                           *)
(* A report is a member's state at the time when it sent a heartbeat or a    *)
(* snapshot.                                                                 *)
EXTENDS Ledger

(* ------------------------------- Exclusion ------------------------------- *)

HasHeardOf(s, m, excluded) == Max(s.tally[m].epoch, Seat(s, m).joined) >= Seat(s, excluded).excluded

HasAcknowledged(s, m, excluded) == HasHeardOf(s, m, excluded) /\ s.stamp[m][excluded] = Count(s, excluded)

(* An exclusion is final once every remaining member has acknowledged it.    *)
(* It also waits for that of each retiring member that had not heard of it,  *)
(* and so may have passed on more of its messages.                           *)
Settled(s) ==
    LET acknowledged == {x \in Retiring(s) : \A m \in Remaining(s.view) : HasAcknowledged(s, m, x)}
        WaitsForNoOther(some) ==
            \/ \A x \in some : \A other \in Retiring(s) \ some : HasHeardOf(s, other, x)
            \/ Planted("exclusions-final-alone")
    IN  IF acknowledged = {} THEN s
        ELSE [s EXCEPT !.retired = TLCEval(@ \cup UNION {some \in SUBSET acknowledged : WaitsForNoOther(some)})]

IsFromRemaining(s, report) ==
    /\ IsRunning(report)
    /\ report.id # s.id
    /\ Remains(s.view, report.id)
    /\ Seat(report, report.id) = Seat(s, report.id)

(* A retiring member's message is applied only if a remaining member has it. *)
(* Once all have acknowledged, none can therefore get more.                  *)
IsVouchedFor(s, message, reports) ==
    \/ Planted("no-vouching")
    \/ \E report \in reports :
        /\ IsFromRemaining(s, report)
        /\ IsSameStay(s.view, report.view, message.author)
        /\ Count(report, message.author) >= message.number
        /\ Count(s, report.id) > 0 \/ ~HasHeardOf(s, report.id, message.author)

MayBeHeard(s, message, reports) ==
    /\ Seat(s, message.author).joined <= message.epoch
    /\ message.epoch <= s.view.epoch
    /\ message.author \notin s.retired
    /\ IF Remains(s.view, message.author) THEN TRUE ELSE IsVouchedFor(s, message, reports)

(* ------------------------------- Proposals ------------------------------- *)

(* Suspicion may be wrong, so safety must hold whoever is excluded. Health   *)
(* says which of these proposals a member does make.                         *)
MayPropose(s, change) ==
    /\ IsRunning(s)
    /\ IF change.kind = "exclude"
       THEN /\ Remains(s.view, change.member)
            /\ change.member = s.id => IsQuorum(Started(s) \ {s.id})
       ELSE ~Remains(s.view, change.member) /\ Retiring(s) = {}

HasVote(s, view) == view.seats[s.id].life = s.life

AsksToJoin(s, view) == s.phase = "rejoining" \/ (s.phase = "blank" /\ ~HasVote(s, view))

(* ---------------------------- Learning a view ---------------------------- *)

NextPhase(s, view) ==
    LET seat == view.seats[s.id]
    IN  CASE seat.life # s.life -> "replaced"
          [] seat.life = s.life /\ seat.excluded = 0 ->
                IF s.phase = "blank" /\ seat.joined = 0 THEN "running"
                ELSE IF s.phase \in {"blank", "rejoining"} THEN "joining"
                ELSE s.phase
          [] OTHER ->
                IF s.phase \in {"blank", "joining"} THEN "rejoining"
                ELSE IF s.phase = "running" THEN "leaving"
                ELSE s.phase

(* A view that does not seat a blank member is hearsay, and changes nothing. *)
MayLearn(s, view) == IF s.phase = "blank" THEN HasVote(s, view) ELSE view.epoch > s.view.epoch

Learned(s, view) ==
    LET phase == NextPhase(s, view)
        admitted == {m \in Members : ~IsSameStay(s.view, view, m)}
        \* An admission is proposed only when every exclusion is final.
        final == {m \in Members : view.seats[m].excluded \in 1 .. LatestAdmission(view) - 1}
        \* Round 0 marks a life that may not know its forerunner's rounds. A founder has no forerunner.
        isExcludedFounder == view.seats[s.id].joined = 0 /\ ~Remains(view, s.id)
        base == [s EXCEPT
            !.phase = phase,
            !.view = view,
            !.round = IF isExcludedFounder THEN Max(@, 1) ELSE @,
            !.confirmed = ForEach(LAMBDA m : IF view.seats[m] = Seat(s, m) THEN s.confirmed[m] ELSE 0)]
    IN  IF phase # "running" THEN base
        ELSE Settled([base EXCEPT
            !.retired = TLCEval((@ \ admitted) \cup final),
            !.stamp = ForEach(LAMBDA m : IF m \in admitted THEN Everything ELSE s.stamp[m])])

(* ------------------------------ Readmission ------------------------------ *)

(* The report's count of this member's messages is how many of them count.   *)
(* The rest are handed back to the application.                              *)
TellsFinalCount(s, report) ==
    /\ s.phase = "leaving"
    /\ IsFromRemaining(s, report)
    /\ IsSameStay(s.view, report.view, s.id)
    /\ s.id \in report.retired
=============================================================================
