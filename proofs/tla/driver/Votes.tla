-------------------------------- MODULE Votes --------------------------------
(* The vote at the end of one round, and its model. Histories differ when     *)
(* slots are late. Contents of one history differ when a message is forked.   *)
(* Reads of one content differ only when a state is corrupt. Digests are      *)
(* taken never to collide, so a vote is the state itself.                     *)
EXTENDS Group

CONSTANTS
    IsTwoFaced,   \* whether the faulty also fork messages, and tell each peer any vote; they cannot forge another's
    IsTimely      \* whether the healthy are all present, and what they pass on arrives within a member's wait

Faulty == {m \in Members : IsQuorum(1 .. m - 1)}
Healthy == Members \ Faulty

(* At worst, all that are corrupt are so in the same way.                     *)
States == [history : {1, 2}, content : IF IsTwoFaced THEN {1, 2} ELSE {1}, isCorrupt : BOOLEAN]
Late == [history |-> 2, content |-> 1, isCorrupt |-> FALSE]

VARIABLES
    state,
    phase,        \* working, voted, agreed, outvoted, forked, or over: it has no further part in this round
    vote,         \* each member's own once it has voted, or the agreed one that its snapshot came with
    cast,         \* by each member; any other may hear it at any time, or never
    passed,       \* each voter's votes that another has passed on
    behind,       \* the members whose view still seats a former life of member 1, which votes for Late
    acted         \* for the invariants only: each state that was handed out as agreed, or taken from a snapshot

vars == <<state, phase, vote, cast, passed, behind, acted>>

Init ==
    /\ state \in [Members -> {s \in States : s.history = 1 /\ ~s.isCorrupt}]
    /\ phase = ForEach(LAMBDA m : IF IsTwoFaced /\ m \in Faulty THEN "over" ELSE "working")
    /\ vote = state
    /\ cast = ForEach(LAMBDA m : IF IsTwoFaced /\ m \in Faulty THEN States ELSE {})
    /\ passed = Each({})
    /\ behind \in IF IsTwoFaced THEN {{}} ELSE {{}, {2}}
    /\ acted = {}

Become(m, next) == phase' = [phase EXCEPT ![m] = next]

(* The state is frozen from the vote until it is decided or times out.        *)
ApplyLateSlot(m) ==
    /\ phase[m] \in {"working", "agreed"} \/ (phase[m] = "voted" /\ Planted("not-frozen"))
    /\ state' = [state EXCEPT ![m].history = 2]
    /\ Become(m, IF phase[m] = "agreed" THEN "over" ELSE phase[m])
    /\ UNCHANGED <<vote, cast, passed, behind, acted>>

FlipBit(m) ==
    /\ m \in Faulty /\ ~IsTwoFaced
    /\ state' = [state EXCEPT ![m].isCorrupt = TRUE]
    /\ UNCHANGED <<phase, vote, cast, passed, behind, acted>>

Cast(m) ==
    /\ phase[m] = "working" /\ Become(m, "voted")
    /\ vote' = [vote EXCEPT ![m] = state[m]]
    /\ cast' = [cast EXCEPT ![m] = @ \cup {state[m]}]
    /\ UNCHANGED <<state, passed, behind, acted>>

(* The vote times out, or the member restarts from its save.                  *)
GiveUp(m) ==
    /\ phase[m] = "voted" /\ Become(m, IF Planted("round-ended-again") THEN "working" ELSE "over")
    /\ UNCHANGED <<state, vote, cast, passed, behind, acted>>

VotesOf(voter, m) ==
    IF voter = 1 /\ m \in behind THEN {Late}
    ELSE IF voter = 1 /\ Planted("unseated-vote-counted") THEN cast[1] \cup {Late}
    ELSE cast[voter]

(* A member that has found a majority passes on those votes and waits, unless *)
(* every present member has voted as it did. Of two members that pass votes   *)
(* on, the later one has the other's before its wait is over. So one step     *)
(* stands for both, and a voter that is known to have voted twice drops out.  *)
Count(m, v, voters) ==
    LET IsAlike(peer) == cast[peer] = {v} \/ (cast[peer] = {} /\ Planted("missing-vote-ignored"))
        waits == IF v = vote[m] THEN \E peer \in Healthy : ~IsAlike(peer) ELSE ~Planted("stops-at-once")
        isChecked == IsTwoFaced /\ IsTimely /\ waits
        doubles == {voter \in voters : isChecked /\ passed[voter] \ {v} # {} /\ ~Planted("double-voter-counted")}
    IN  /\ phase[m] = "voted" /\ \A voter \in voters : v \in VotesOf(voter, m)
        /\ IsQuorum(voters \ doubles)
        /\ passed' = ForEach(LAMBDA voter : passed[voter] \cup IF isChecked /\ voter \in voters THEN {v} ELSE {})

(* This waits for no exclusion. Driver shows that a member whose view is that *)
(* far behind has no lease. A bit may have flipped since the vote was cast.   *)
Agree(m) ==
    /\ \E voters \in SUBSET Members :
        (Planted("agreed-needs-all") => voters = Members) /\ Count(m, vote[m], voters)
    /\ m \notin behind \/ Planted("agreed-without-lease")
    /\ state[m] = vote[m] \/ Planted("read-not-checked-again")
    /\ Become(m, "agreed")
    /\ acted' = acted \cup {state[m]}
    /\ UNCHANGED <<state, vote, cast, behind>>

(* A member with another history is only late.                                *)
Stop(m) ==
    /\ \E v \in States \ {vote[m]}, voters \in SUBSET (Members \ {m}) :
        /\ v.history = vote[m].history \/ Planted("outvoted-for-history")
        /\ Count(m, v, voters)
        /\ Become(m, IF v.content = vote[m].content \/ Planted("fork-is-outvoted") THEN "outvoted" ELSE "forked")
    /\ UNCHANGED <<state, vote, cast, behind, acted>>

(* The taker may have stopped, or lost its save. The giver includes the       *)
(* agreed digest, and the taker computes the digest of what has arrived.      *)
(* A newcomer is on probation, so it casts no vote.                           *)
TakeSnapshot(m, giver) ==
    /\ \/ phase[giver] = "agreed" /\ (state[giver] = vote[giver] \/ Planted("snapshot-unchecked"))
       \/ Planted("snapshot-unagreed")
    /\ state' = [state EXCEPT ![m] = state[giver]]
    /\ vote' = [vote EXCEPT ![m] = state[giver]]
    /\ Become(m, IF Planted("newcomer-votes") THEN "working" ELSE "agreed")
    /\ acted' = acted \cup {state[giver]}
    /\ UNCHANGED <<cast, passed, behind>>

Next ==
    \E m \in IF IsTwoFaced THEN Healthy ELSE Members :
        \/ ApplyLateSlot(m) \/ FlipBit(m) \/ Cast(m) \/ GiveUp(m) \/ Agree(m) \/ Stop(m)
        \/ \E giver \in Members \ {m} : TakeSnapshot(m, giver)

Safety == Init /\ [][Next]_vars

(* The faulty may never speak.                                                *)
Progress == Safety /\ \A m \in Healthy : WF_vars(Agree(m))

OneDigestIsAgreed == Cardinality(acted) <= 1

NothingCorruptIsAgreed == \A s \in acted : ~s.isCorrupt

OnlyTheFaultyAreOutvoted == \A m \in Healthy : phase[m] # "outvoted"

SomeHealthyMemberGoesOn == \E m \in Healthy : phase[m] \notin {"outvoted", "forked"}

(* If the healthy vote alike, none of them waits until it has to give up.     *)
EventuallyAgreed ==
    (behind = {} /\ cast[1] # {} /\ \A m \in Healthy : cast[m] = cast[1]) ~> \A m \in Healthy : phase[m] # "voted"
==============================================================================
