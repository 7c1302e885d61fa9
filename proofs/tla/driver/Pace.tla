-------------------------------- MODULE Pace --------------------------------
(* Rounds, and its model: when a member follows a peer into a later round.   *)
(* A quorum has right clocks and works. The rest show any round at any time. *)
EXTENDS Group

Period == 3
Horizon == 9

(* A round may be forced to start one part in Parts early. The library has   *)
(* 16, which would take a longer horizon to show.                            *)
Parts == 3
Cost == (Parts - 1) * Period

Healthy == {m \in Members : ~IsQuorum(1 .. m - 1)}

VARIABLES
    now,
    round,
    start,    \* of each one's round
    pace      \* the earliest time, in parts, at which its next round may be forced to start

vars == <<now, round, start, pace>>

Init ==
    /\ now = 0
    /\ round = [m \in Healthy |-> 1]
    /\ start = [m \in Healthy |-> 0]
    /\ pace = [m \in Healthy |-> Cost]

Start(m, next) ==
    /\ round' = [round EXCEPT ![m] = next]
    /\ start' = [start EXCEPT ![m] = now]
    /\ pace' = [pace EXCEPT ![m] = Min(@ + (next - round[m]) * Cost, Parts * now + Cost)]
    /\ UNCHANGED now

OnOwnBeat(m) == now >= start[m] + Period /\ Start(m, round[m] + 1)

(* Either a right clock could have got there, or so many have that one of    *)
(* them is healthy.                                                          *)
Follow(m, next) ==
    /\ \/ Parts * now >= pace[m] + (next - round[m] - 1) * Cost
       \/ ~IsQuorum({h \in Healthy : round[h] < next})
       \/ Planted("any-round-followed")
    /\ Start(m, next)

(* Slow rounds earn the right to catch up. A whole round shows that there is *)
(* nothing to catch up on.                                                   *)
EndWhole(m) ==
    /\ pace' = [pace EXCEPT ![m] = Max(@, Parts * start[m] + Cost - (Parts - 1))]
    /\ UNCHANGED <<now, round, start>>

Tick == now < Horizon /\ now' = now + 1 /\ UNCHANGED <<round, start, pace>>

Next == Tick \/ \E m \in Healthy : OnOwnBeat(m) \/ EndWhole(m) \/ \E next \in round[m] + 1 .. Horizon : Follow(m, next)

Safety == Init /\ [][Next]_vars

NobodyIsHurried == \A m \in Healthy : (round[m] - 1) * Cost <= Parts * now
=============================================================================
