------------------------------ MODULE Election ------------------------------
(* Model: the election of one epoch. Each member proposes to exclude itself, *)
(* so that a change names the member that first put it forward.              *)
(*                                                                           *)
(* At each step a member acts on any vote that each other seat has ever      *)
(* sent. That covers every order, loss, repetition and relay of heartbeats.  *)
(* It also covers a restart with a save, which keeps the member's own vote   *)
(* and may forget the others.                                                *)
EXTENDS Paxos

CONSTANTS
    Proposers,      \* who may start a ballot before the network is calm
    MaxAttempts     \* the latest attempt that they may make

VARIABLES
    vote,       \* each seat's present vote, which is saved before it is sent
    cast,
    voters,     \* the members that have neither died nor lost their saves
    leader      \* 0 at first; then the one proposer that the growing waits leave

vars == <<vote, cast, voters, leader>>

Init ==
    /\ vote = [m \in Members |-> NoVote]
    /\ cast = [m \in Members |-> {NoVote}]
    /\ voters = Members
    /\ leader = 0

RECURSIVE Vectors(_, _)
Vectors(m, seat) ==
    IF seat = 0 THEN {vote}
    ELSE IF seat = m THEN Vectors(m, seat - 1)
    ELSE {[known EXCEPT ![seat] = heard] : known \in Vectors(m, seat - 1), heard \in cast[seat]}

MayKnow(m) == Vectors(m, N)

Present == [m \in Members |-> IF m \in voters THEN vote[m] ELSE NoVote]

Cast(m, new) ==
    /\ new # vote[m]
    /\ vote' = [vote EXCEPT ![m] = new]
    /\ cast' = [cast EXCEPT ![m] = @ \cup {new}]
    /\ UNCHANGED <<voters, leader>>

Vote(m, known) == m \in voters /\ Cast(m, NextVote(m, known, Exclude(m)))

Propose(m, known) == m \in voters /\ Cast(m, [vote[m] EXCEPT !.promised = NextBallot(m, known)])

Contend(m, known) ==
    /\ leader = 0
    /\ m \in Proposers
    /\ NextBallot(m, known) \div Places <= MaxAttempts
    /\ Propose(m, known)

(* A member that starts with no save is a new life, which has no vote in     *)
(* this epoch. So to the election it is dead, and CalmDown covers it.        *)
VoteAgainWithoutSave(m) ==
    /\ Planted("new-life-votes")
    /\ vote' = [vote EXCEPT ![m] = NoVote]
    /\ UNCHANGED <<cast, voters, leader>>

Next ==
    \E m \in Members :
        \/ \E known \in MayKnow(m) : Vote(m, known) \/ Contend(m, known)
        \/ VoteAgainWithoutSave(m)

Safety == Init /\ [][Next]_vars

(* From any state, a minority may be gone for good. Old votes still arrive.  *)
CalmDown ==
    /\ leader = 0
    /\ voters' \in {members \in SUBSET Members : IsQuorum(members)}
    /\ leader' \in voters'
    /\ UNCHANGED <<vote, cast>>

Outbid ==
    /\ leader # 0
    /\ \/ LatestBallot(Present) = 0
       \/ Proposer(LatestBallot(Present)) # leader /\ ~Planted("ballot-never-retried")
    /\ Propose(leader, Present)

Progress ==
    /\ Init /\ [][Next \/ CalmDown \/ Outbid]_vars
    /\ WF_vars(CalmDown) /\ WF_vars(Outbid)
    /\ WF_vars(\E m \in Members : Vote(m, Present))

(* So all views of a run lie on one line, and there is no split brain.       *)
OneChangeIsChosen == Cardinality(Chosen(cast)) <= 1

VotesAreLegal ==
    \A m \in Members : \A known \in MayKnow(m) :
        IsLegalVote(m, vote[m], NextVote(m, known, Exclude(m)), cast, LAMBDA change : change = Exclude(m))

EventuallyDecided == <>(Chosen([m \in Members |-> {Present[m]}]) # {})
=============================================================================
