------------------------------ MODULE Recovery ------------------------------
(* Model: progress of the whole driver. From any state that Exploration      *)
(* reaches, the network may become calm, and a minority fail for good.       *)
(*                                                                           *)
(* All that was in flight is then lost. Healthy members keep their rounds in *)
(* step, and get all that the others can still send them before each         *)
(* deadline. The application excludes whoever is silent, and rejoins. There  *)
(* is no bound on messages or changes from then on.                          *)
EXTENDS Exploration, Health

CONSTANTS
    Failures,    \* the ways to fail: "dead", "deaf", or "old", which votes and can read no message or snapshot
    Patience     \* the rounds within which the group must recover

VARIABLES
    stage,        \* "unsettled", and then the part of a calm round that comes next
    condition,    \* of each member: "healthy", or one of Failures
    records,      \* each member's, as in Health
    elapsed,      \* calm rounds
    streak        \* how many in a row every healthy member has ended whole

recoveryVars == <<stage, condition, records, elapsed, streak>>

(* One whole round is not enough: a member that is admitted and excluded by  *)
(* turns lets one through each time.                                         *)
HasRecovered == streak = 2

Healthy == {m \in Members : condition[m] = "healthy"}
Hearing == {m \in Members : condition[m] \in {"healthy", "old"}}

(* A blank member that is deaf knows no epoch, so its heartbeats ask nothing. *)
HeardBy(m, states) ==
    LET deaf == {peer \in Members : condition[peer] = "deaf" /\ states[peer].phase # "blank"}
    IN  {states[peer] : peer \in (Hearing \cup deaf) \ {m}}

(* Then(value), with the value computed once. TLC would otherwise compute it *)
(* again at each use, at every depth of a recursion.                         *)
With(value, Then(_)) == CHOOSE result \in {Then(one) : one \in {value}} : TRUE

(* ----------------------- What arrives before a deadline ------------------ *)

AfterHeartbeats(s, view, heard) ==
    IF MayLearn(s, view) THEN Learned(s, view)
    ELSE IF s.phase = "excluded" \/ \E report \in heard : TellsFinalCount(s, report)
    THEN [s EXCEPT !.phase = "rejoining"]
    ELSE s

(* Only what is still in a peer's windows can be sent again.                 *)
RECURSIVE AfterRepair(_, _, _)
AfterRepair(s, sent, peers) ==
    LET IsKept(message) == \E peer \in peers :
            IsFromRemaining(s, peer) /\ Count(peer, message.author) >= message.number /\ Reaches(peer, s)
        next == {message \in sent : MayApply(s, message, peers) /\ IsKept(message)}
    IN  IF next = {} THEN s
        ELSE With(Applied(s, CHOOSE message \in next : TRUE), LAMBDA later : AfterRepair(later, sent, peers))

RECURSIVE AfterConfirming(_, _)
AfterConfirming(s, peers) ==
    LET next == {peer \in peers : IsFromRemaining(s, peer) /\ MayConfirm(s, peer)}
    IN  IF next = {} THEN s
        ELSE With(Confirmed(s, CHOOSE peer \in next : TRUE), LAMBDA later : AfterConfirming(later, peers))

AfterSnapshot(s, peers, heard) ==
    LET offers == {offer \in peers \X {r.round : r \in heard \cup {s}} : MayTake(s, offer[1], offer[2], heard)}
        first == CHOOSE offer \in offers : \A other \in offers : offer[2] <= other[2]
    IN  IF offers = {} THEN s ELSE Taken(s, first[1], first[2])

AfterTransport(s, sent, heard) ==
    LET peers == TLCEval({report \in heard : report.id \in Healthy})
        CatchUp(repaired) == IF \E peer \in peers : IsUsable(repaired, peer) THEN AfterSnapshot(repaired, peers, heard)
                             ELSE IF IsRunning(repaired) THEN AfterConfirming(repaired, peers)
                             ELSE repaired
    IN  IF s.id \in Healthy THEN With(AfterRepair(s, sent, peers), CatchUp) ELSE s

AfterHearing(m, states, sent, view) ==
    IF m \notin Hearing THEN states[m]
    ELSE With(HeardBy(m, states), LAMBDA heard :
         With(AfterHeartbeats(states[m], view, heard), LAMBDA s : AfterTransport(s, sent, heard)))

RECURSIVE Exchanged(_, _, _)
Exchanged(states, sent, view) ==
    With(ForEach(LAMBDA m : AfterHearing(m, states, sent, view)),
         LAMBDA next : IF next = states THEN states ELSE Exchanged(next, sent, view))

(* ------------------------------ A calm round ----------------------------- *)

AllWrite(states, isSlot) ==
    LET writers == {m \in Healthy : MayWrite(states[m], isSlot)}
        Message(m) == NextMessage(states[m], isSlot)
        IsLacked(message) == \E m \in Healthy : Count(states[m], message.author) < message.number
    IN  /\ messages' = TLCEval({message \in messages : IsLacked(message)} \cup {Message(m) : m \in writers})
        /\ \E written \in {ForEach(LAMBDA m : IF m \in writers THEN Applied(states[m], Message(m)) ELSE states[m])} :
            state' = Exchanged(written, messages', LatestView)

Running == {m \in Healthy : IsRunning(state[m])}

FillSlots ==
    LET round == Greatest({state[m].round : m \in Running} \cup {0}) + 1
    IN  /\ stage = "slots"
        /\ \E begun \in {ForEach(LAMBDA m : IF m \in Running THEN InRound(state[m], round) ELSE state[m])} :
            AllWrite(begun, TRUE)
        /\ stage' = "end"
        /\ UNCHANGED <<views, wholes, records, elapsed, streak>>

EndRound ==
    LET whole == {m \in Running : IsWhole(state[m])}
    IN  /\ stage = "end"
        /\ wholes' = wholes \cup {<<state[m].round, Digest(state[m])>> : m \in whole}
        /\ streak' = IF whole = Healthy THEN streak + 1 ELSE 0
        /\ elapsed' = elapsed + 1
        /\ records' = ForEach(LAMBDA m :
                IF m \in Running THEN AfterRound(state[m], records[m], HeardBy(m, state)) ELSE records[m])
        /\ IF \E m \in Running : MayWrite(state[m], FALSE) THEN AllWrite(state, FALSE)
           ELSE UNCHANGED <<state, messages>>
        /\ stage' = "election"
        /\ UNCHANGED views

(* Any member's proposal may win.                                            *)
Elect ==
    LET proposals == IF IsQuorum({m \in Hearing : HasVote(state[m], LatestView)})
                     THEN UNION {Proposals(state[m], records[m], HeardBy(m, state)) : m \in Running}
                     ELSE {}
    IN  /\ stage = "election"
        /\ IF proposals = {} THEN UNCHANGED <<views, state, records>>
           ELSE \E change \in proposals :
                /\ Decide(change)
                /\ state' = Exchanged(state, messages, views'[Len(views')])
                /\ records' = ForEach(LAMBDA m : AfterChange(records[m], change))
        /\ stage' = "slots"
        /\ UNCHANGED <<messages, wholes, elapsed, streak>>

(* The promise is for a healthy quorum. A new life is part of one only from  *)
(* its first snapshot on, and one of the quorum must hold the state.         *)
IsPromised(healthy) ==
    /\ IsQuorum({m \in healthy : HasVote(state[m], LatestView) /\ (state[m].round > 0 \/ state[m].life = 1)})
    /\ healthy \cap Current # {}

(* The trouble may have left everybody trusted, or everybody suspected.      *)
CalmDown ==
    /\ stage = "unsettled" /\ turn = 0
    /\ condition' \in [Members -> Failures \cup {"healthy"}]
    /\ IsPromised({m \in Members : condition'[m] = "healthy"})
    /\ \E debt \in {0, Silence} : records' = Each(Each(Noted(debt)))
    /\ stage' = "slots"
    /\ reports' = {} /\ saved' = <<>> /\ opening' = <<>> /\ left' = <<>>
    /\ UNCHANGED <<state, views, messages, wholes, turn, elapsed, streak>>

RecoveryInit ==
    /\ Init
    /\ stage = "unsettled"
    /\ condition = Each("healthy")
    /\ records = <<>>
    /\ elapsed = 0
    /\ streak = 0

RecoveryNext ==
    \/ stage = "unsettled" /\ Next /\ UNCHANGED recoveryVars
    \/ CalmDown
    \/ ~HasRecovered /\ (FillSlots \/ EndRound \/ Elect) /\ UNCHANGED <<saved, reports, turn, opening, left, condition>>

Progress == RecoveryInit /\ [][RecoveryNext]_<<explorationVars, recoveryVars>>

(* A calm round can always go on, so this is progress, with a bound.         *)
RecoversInTime == elapsed < Patience \/ HasRecovered
=============================================================================
