------------------------------- MODULE Rounds -------------------------------
(* Rounds: when a slot may be filled, and when a round is whole. There is no *)
(* time here. A deadline may pass, and a later round start, at any moment.   *)
(*                                                                           *)
(* Why no round is used twice. Say that p ends round r whole, and that x is  *)
(* admitted in an epoch which p does not know.                               *)
(*  - p has a quorum's messages of round r - Lease or later: HasLease.       *)
(*  - x fills a slot only more than Lease rounds after a quorum's messages   *)
(*    have shown its admission: probation.                                   *)
(*  - The quorums share a seat, and a seat's rounds do not go back, even     *)
(*    from one life to the next: MayStartIn.                                 *)
(* So x fills no slot until after round r.                                   *)
EXTENDS Ledger

CONSTANTS
    Slots,    \* how many slots each member has in a round; a listener has none
    Lease     \* 2 in the library

IsStamped(s, epoch) == IsQuorum({m \in Members : s.tally[m].epoch >= epoch})

HasWriter(s) == \E m \in Remaining(s.view) : Slots[m] > 0

(* The age is read only when no writer remains, and only up to Lease + 1. So *)
(* no more is counted, which keeps the models small.                         *)
NextAge(s) ==
    LET exclusion == LatestExclusion(s.view)
        before == IF s.age.epoch = exclusion THEN s.age.rounds ELSE 0
    IN  IF HasWriter(s) THEN NoAge
        ELSE IF IsStamped(s, exclusion) \/ Planted("aged-without-quorum")
        THEN [epoch |-> exclusion, rounds |-> Min(before, Lease) + 1]
        ELSE s.age

InRound(s, round) ==
    LET probation == IF IsStamped(s, Seat(s, s.id).joined) THEN Max(s.probation - 1, 0) ELSE s.probation
    IN  [s EXCEPT !.round = round, !.probation = probation, !.writes = (probation = 0), !.age = NextAge(s)]

FullProbation == IF Planted("no-probation") THEN 0 ELSE Lease + 1

HasWritten(s) == s.tally[s.id].round = s.round

MayFillSlot(s) ==
    /\ s.writes
    /\ Filled(s, s.id, s.round) < Slots[s.id]
    /\ HasWritten(s) => Filled(s, s.id, s.round) > 0

(* A member that has filled no slot ends its round with an empty message,    *)
(* whose timestamp the others need.                                          *)
MaySkip(s) == s.tally[s.id].round < s.round

Missing(s) == {m \in Members : Filled(s, m, s.round) < Slots[m]}

IsRecent(s, m) == s.tally[m].round + Lease >= s.round

HasLease(s) ==
    IF Planted("lease-only-if-missing")
    THEN Missing(s) = {} \/ IsQuorum({m \in Members : IsRecent(s, m)})
    ELSE IsQuorum({m \in Started(s) : IsRecent(s, m)})

(* Whoever else ends the round whole has the slot that shows the exclusions. *)
(* So it is not among the excluded, and has acknowledged the same counts.    *)
IsExclusionShown(s) ==
    \E writer \in Members : Filled(s, writer, s.round) > 0 /\ s.tally[writer].epoch >= LatestExclusion(s.view)

(* With no writer left, no slot can show them. But a quorum has shown them   *)
(* more than Lease rounds ago, so whoever does not know them has no lease.   *)
(* An admission can make an earlier exclusion the latest again. The age of   *)
(* the later one will do for it, but must be just as great.                  *)
IsExclusionOld(s) ==
    /\ ~HasWriter(s) /\ ~Planted("let-off-only-by-slot")
    /\ s.age.epoch >= LatestExclusion(s.view)
    /\ \/ s.age.rounds > Lease
       \/ Planted("let-off-after-one-round")
       \/ Planted("later-exclusion-is-old") /\ s.age.epoch > LatestExclusion(s.view)

IsLetOff(s, m) == m \in s.retired /\ (IsExclusionShown(s) \/ IsExclusionOld(s))

IsWhole(s) == IsRunning(s) /\ s.round > 0 /\ (\A m \in Missing(s) : IsLetOff(s, m)) /\ HasLease(s)

(* A new life does not know which rounds its forerunner vouched for. So it   *)
(* starts no earlier than a quorum of other seats had reached, after they    *)
(* had left every view in which the forerunner remained.                     *)
Witnesses(s, snapshot, round, reports) ==
    LET since == Seat(s, s.id).joined - 1
        Bears(report) == /\ report.phase \notin {"blank", "replaced"}
                         /\ report.view.epoch >= since
                         /\ report.round \in 1 .. round
    IN  ({m \in Members : snapshot.tally[m].epoch >= since} \cup {report.id : report \in {r \in reports : Bears(r)}})
            \ {s.id}

MayStartIn(s, snapshot, round, reports) ==
    /\ round >= Max(s.round, snapshot.round)
    /\ IF s.phase = "joining" /\ s.round = 0 /\ ~Planted("no-witnesses")
       THEN IsQuorum(Witnesses(s, snapshot, round, reports))
       ELSE round = Max(s.round, snapshot.round)
=============================================================================
