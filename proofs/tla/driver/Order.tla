-------------------------------- MODULE Order --------------------------------
(* Ordered slots: when a turn gives the token for an ordered operation. A     *)
(* slot may be written late, without its past, or not at all. So the turn     *)
(* gives the token only if each earlier ordered slot, of any round, has been  *)
(* applied or can never count.                                                *)
(*                                                                            *)
(*  - A member's messages go through the rounds and slots in order. So one    *)
(*    that is past a slot comes after that slot's message, if there is any.   *)
(*  - Once an exclusion is final, no other message of that stay counts.       *)
(*  - With the lease, a later stay fills no slot until after this round. The  *)
(*    comment of Rounds says why.                                             *)
EXTENDS Rounds, Sequences

(* The ordered slots, first to last. Each is a member and a number, from 1,   *)
(* among that member's slots.                                                 *)
CONSTANT Ordered

NoneOrdered == <<>>

(* A member that has ended a round with an empty message fills no slot in it. *)
IsPast(s, round, slot) ==
    LET tally == s.tally[slot[1]]
    IN  \/ round = 0
        \/ tally.round > round
        \/ tally.round = round /\ (tally.slots = 0 \/ tally.slots >= slot[2])

CanNeverCount(s, m) ==
    /\ m \in s.retired \/ (Planted("token-before-final") /\ ~Remains(s.view, m))
    /\ HasLease(s) \/ Planted("token-without-lease")

(* The members that the turn of the ordered slot at this place waits for.     *)
Awaited(s, place) ==
    LET IsSettled(at) ==
            IF at < place THEN IsPast(s, s.round, Ordered[at])
            ELSE IsPast(s, s.round - 1, Ordered[at]) \/ Planted("token-within-round")
    IN  {m \in Members \ {s.id} :
            ~CanNeverCount(s, m) /\ \E at \in DOMAIN Ordered : Ordered[at][1] = m /\ ~IsSettled(at)}

(* Whether the turn of this member's next slot gives the token.               *)
HasToken(s) ==
    \E place \in DOMAIN Ordered : Ordered[place] = <<s.id, Filled(s, s.id, s.round) + 1>> /\ Awaited(s, place) = {}
==============================================================================
