------------------------------- MODULE Pacing -------------------------------
(* Transport, and its model: who sends a snapshot, and when. Member N asks   *)
(* for one in every step, for ever. An ask names no giver, so the givers     *)
(* count the asks that they act on, and take turns by that count.            *)
EXTENDS Group

CONSTANT IsLossy    \* whether a giver may miss an ask

Givers == 1 .. N - 1

LongestGap == 8    \* half of the silence, in steps
Delivery == 3      \* the steps for which one snapshot fills the bus

VARIABLES
    giver,
    senders,    \* in the latest step
    backlog     \* how many steps it would take the bus to carry what is queued

vars == <<giver, senders, backlog>>

Init == giver = [g \in Givers |-> [turn |-> 1, gap |-> 2, wait |-> 0]] /\ senders = {} /\ backlog = 0

IsTurnOf(g) ==
    IF Planted("every-ask-answered") THEN TRUE
    ELSE giver[g].wait = 0 /\ g = (IF Planted("one-giver-only") THEN 1 ELSE giver[g].turn)

Ask(hearers) ==
    /\ senders' = {g \in hearers : IsTurnOf(g)}
    /\ giver' = [g \in Givers |->
            IF g \in hearers /\ giver[g].wait = 0
            THEN [turn |-> (giver[g].turn % (N - 1)) + 1,
                  gap |-> Min(2 * giver[g].gap, LongestGap),
                  wait |-> giver[g].gap - 1]
            ELSE [giver[g] EXCEPT !.wait = Max(@ - 1, 0)]]
    /\ backlog' = Max(backlog - 1, 0) + Delivery * Cardinality(senders')

Next == \E hearers \in (IF IsLossy THEN SUBSET Givers ELSE {Givers}) : Ask(hearers)

Safety == Init /\ [][Next]_vars

Progress == Safety /\ WF_vars(Ask(Givers))

OneGiverAtATime == Cardinality(senders) <= 1

BusKeepsUp == backlog <= N * Delivery

(* So a giver that is dead, or that the asker cannot hear, delays it only.   *)
EventuallyEachGives == \A g \in Givers : []<>(g \in senders)
=============================================================================
