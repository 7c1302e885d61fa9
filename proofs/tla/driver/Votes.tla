-------------------------------- MODULE Votes --------------------------------
(* The vote at the end of one round, and its model. Each member announces one *)
(* digest, of its history and its read. Histories differ when slots are late. *)
(* Reads of one history differ only when a state is corrupt. A digest is      *)
(* taken never to collide, so it is the pair itself.                          *)
EXTENDS Group

Histories == {1, 2}

(* At worst, all that are corrupt are so in the same way.                     *)
Digests == [history : Histories, isCorrupt : BOOLEAN]

Faulty == {m \in Members : IsQuorum(1 .. m - 1)}

VARIABLES
    digest,       \* of each member's present state
    announced,    \* by each member; any other may hear it at any time, or never
    agreed,       \* each digest that a member has acted on
    outvoted

vars == <<digest, announced, agreed, outvoted>>

Init ==
    /\ digest = Each([history |-> 1, isCorrupt |-> FALSE])
    /\ announced = Each({})
    /\ agreed = {}
    /\ outvoted = {}

HasQuorum(d) == IsQuorum({m \in Members : d \in announced[m]})

Change(m, d) == digest' = [digest EXCEPT ![m] = d] /\ UNCHANGED <<announced, agreed, outvoted>>

ApplyLateSlot(m) == Change(m, [digest[m] EXCEPT !.history = 2])

FlipBit(m) == m \in Faulty /\ Change(m, [digest[m] EXCEPT !.isCorrupt = TRUE])

(* Once, whatever restarts come between: the digest is saved before it is     *)
(* sent, and a new life announces nothing in a round that its forerunner may  *)
(* have reached.                                                              *)
Announce(m) ==
    /\ announced[m] = {} \/ Planted("announced-again") \/ (Planted("two-faced") /\ m \in Faulty)
    /\ announced' = [announced EXCEPT ![m] = @ \cup {digest[m]}]
    /\ UNCHANGED <<digest, agreed, outvoted>>

(* This waits for no exclusion.                                               *)
Agree(m) ==
    /\ m \notin outvoted /\ digest[m] \in announced[m] /\ HasQuorum(digest[m])
    /\ Planted("agreed-needs-all") => \A peer \in Members : announced[peer] # {}
    /\ agreed' = agreed \cup {digest[m]}
    /\ UNCHANGED <<digest, announced, outvoted>>

(* A member with another history is only late.                                *)
Outvote(m) ==
    /\ \E d \in Digests \ {digest[m]} :
        HasQuorum(d) /\ (d.history = digest[m].history \/ Planted("outvoted-for-history"))
    /\ outvoted' = outvoted \cup {m}
    /\ UNCHANGED <<digest, announced, agreed>>

(* The taker computes the digest of what has arrived, since the giver's state *)
(* may have changed after it was announced.                                   *)
TakeSnapshot(m, giver) ==
    /\ HasQuorum(digest[giver]) \/ Planted("snapshot-unvouched")
    /\ digest' = [digest EXCEPT ![m] = digest[giver]]
    /\ outvoted' = outvoted \ {m}
    /\ UNCHANGED <<announced, agreed>>

Next ==
    \E m \in Members :
        \/ ApplyLateSlot(m) \/ FlipBit(m) \/ Announce(m) \/ Agree(m) \/ Outvote(m)
        \/ \E giver \in Members \ {m} : TakeSnapshot(m, giver)

Safety == Init /\ [][Next]_vars

(* The faulty may never speak.                                                *)
Progress == Safety /\ \A m \in Members \ Faulty : WF_vars(Announce(m)) /\ WF_vars(Agree(m))

OneDigestIsAgreed == Cardinality(agreed) <= 1

NothingCorruptIsAgreed == \A d \in agreed : ~d.isCorrupt

OnlyTheFaultyAreOutvoted == outvoted \subseteq Faulty

(* If the healthy end the round alike, and keep that state to act on.         *)
EventuallyAgreed ==
    \A d \in Digests : <>[](\A m \in Members \ Faulty : digest[m] = d /\ announced[m] \subseteq {d}) => <>(d \in agreed)
==============================================================================
