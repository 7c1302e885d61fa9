-------------------------------- MODULE Clock --------------------------------
(* Rounds, and its model: how a driver counts time from a caller's clock that *)
(* wraps, stands, goes back and leaps. There is one member, whose peer is     *)
(* healthy.                                                                   *)
EXTENDS Group

Period == 2
Step == 1
Silence == 12
Wrap == 32

(* No wait is longer than this, so no more of a leap is counted.              *)
LongestLeap == Silence + Period

(* A stall or a leap costs the peer no more than one late round.              *)
Booked(length) == IF Planted("leap-counts-in-full") THEN length ELSE Min(length, Period + Step)

VARIABLES
    now,         \* the caller's time
    latest,      \* the caller's time, as the driver has last taken it
    age,         \* of the round, in the driver's own time
    debt,        \* the peer's, as in Health
    hasEnded,    \* whether the latest call ended a round
    jumps        \* how many more times the clock may be set

vars == <<now, latest, age, debt, hasEnded, jumps>>

Init == now = 0 /\ latest = 0 /\ age = 0 /\ debt = 0 /\ hasEnded = FALSE /\ jumps = 1

Counted(time) == IF time < latest THEN 0 ELSE Min(time - latest, LongestLeap)

(* A time that is only a little behind is jitter, and must not count twice.   *)
Taken(time) == IF time < latest /\ (latest - time <= Step \/ Planted("time-never-goes-back")) THEN latest ELSE time

(* The peer's slot is in time unless a jump of the clock ends the round.      *)
Call(time, isSlotInTime) ==
    LET length == age + Counted(time)
    IN  /\ now' = time
        /\ latest' = Taken(time)
        /\ hasEnded' = (length >= Period)
        /\ age' = IF hasEnded' THEN 0 ELSE length
        /\ debt' = IF ~hasEnded' THEN debt
                   ELSE IF isSlotInTime THEN Max(debt - Booked(length), 0)
                   ELSE debt + Booked(length)

Tick == Call((now + 1) % Wrap, TRUE) /\ UNCHANGED jumps
Stand == Call(now, TRUE) /\ UNCHANGED jumps
Jump == jumps > 0 /\ jumps' = jumps - 1 /\ \E time \in 0 .. Wrap - 1 : Call(time, FALSE)

Safety == Init /\ [][Tick \/ Stand \/ Jump]_vars

Progress == Safety /\ WF_vars(Tick)

HealthyPeerIsTrusted == 2 * debt < Silence

EventuallyAnotherRound == []<>hasEnded
==============================================================================
