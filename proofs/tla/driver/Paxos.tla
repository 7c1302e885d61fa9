------------------------------- MODULE Paxos -------------------------------
(* Membership: the rules by which one epoch's change is chosen. This is     *)
(* single-decree Paxos, by gossip: a heartbeat carries one vote of each     *)
(* seat, and there is no other kind of frame.                               *)
(*                                                                          *)
(* `known` is such a vector of votes. `cast` gives each seat's set of all   *)
(* the votes that it has sent.                                              *)
EXTENDS Views

Places == 16    \* a ballot is its attempt times this, plus its proposer's place

Proposer(ballot) == (ballot % Places) + 1

NoChange == [kind |-> "none", member |-> 0, life |-> 0]

(* `accepted` is the ballot in which `change` was accepted, or 0.           *)
NoVote == [promised |-> 0, accepted |-> 0, change |-> NoChange]

LatestBallot(known) == Greatest({known[m].promised : m \in Members})

NextBallot(m, known) == ((LatestBallot(known) \div Places) + 1) * Places + (m - 1)

LatestAccepted(votes) == CHOOSE vote \in votes : \A other \in votes : vote.accepted >= other.accepted

(* A change that a quorum accepted earlier is in one of these promises, so  *)
(* the proposer's own may be put forward only if they hold none.            *)
ChangeToPropose(promises, proposal) ==
    IF LatestAccepted(promises).accepted = 0 \/ Planted("proposer-prefers-own")
    THEN proposal
    ELSE LatestAccepted(promises).change

(* The vote of m, once it has promised and accepted all that it can.        *)
NextVote(m, known, proposal) ==
    LET ballot == LatestBallot(known)
        acceptors == {a \in Members : known[a].accepted = ballot}
        promisers == {a \in Members : known[a].promised = ballot}
        Accepting(change) == [promised |-> ballot, accepted |-> ballot, change |-> change]
    IN  IF acceptors # {}
        THEN Accepting(known[CHOOSE a \in acceptors : TRUE].change)
        ELSE IF Proposer(ballot) = m /\ IsQuorum(promisers)
        THEN Accepting(ChangeToPropose({known[a] : a \in promisers}, proposal))
        ELSE [known[m] EXCEPT !.promised = ballot]

Acceptors(cast, ballot, change) ==
    {m \in Members : \E vote \in cast[m] : vote.accepted = ballot /\ vote.change = change}

AllVotes(cast) == UNION {cast[m] : m \in Members}

Chosen(cast) ==
    {vote.change : vote \in {v \in AllVotes(cast) : v.accepted > 0 /\ IsQuorum(Acceptors(cast, v.accepted, v.change))}}

(* Whether m may go from one vote to another, judged by the votes that have *)
(* been sent and with no regard to which of them m has heard. A recorded    *)
(* run is held to this, and Election shows that NextVote keeps to it.       *)
IsLegalVote(m, old, new, cast, MayBeProposed(_)) ==
    LET ballot == new.promised
        Promises(a) == IF a = m THEN {[old EXCEPT !.promised = ballot]}
                       ELSE {vote \in cast[a] : vote.promised = ballot}
        PromisedAfter(latest) == {a \in Members : \E vote \in Promises(a) : vote.accepted <= latest}
        IsForced == \E a \in Members : \E vote \in Promises(a) :
            vote.accepted > 0 /\ vote.change = new.change /\ IsQuorum(PromisedAfter(vote.accepted))
        IsFree == IsQuorum(PromisedAfter(0)) /\ MayBeProposed(new.change)
    IN  /\ ballot >= old.promised
        /\ \/ new = [old EXCEPT !.promised = ballot]
           \/ /\ new.accepted = ballot
              /\ \/ Acceptors(cast, ballot, new.change) # {}
                 \/ Proposer(ballot) = m /\ old.accepted < ballot /\ (IsForced \/ IsFree)
=============================================================================
