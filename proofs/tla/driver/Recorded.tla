------------------------------ MODULE Recorded ------------------------------
(* Two made-up recordings, which test Trace. `check-trace` puts a real one   *)
(* in their place. Each line gives what has changed at one member. A planted *)
(* fault makes one line illegal.                                             *)
EXTENDS Group, Sequences

RecordedSlots == <<1, 1, 1>>
RecordedWindow == 4

LOCAL Unless(fault, right, wrong) == IF Planted(fault) THEN wrong ELSE right

LOCAL SeatOf(life, joined, excluded) == [life |-> life, joined |-> joined, excluded |-> excluded]
LOCAL InEpoch(epoch, third) ==
    [epoch |-> epoch, seats |-> <<SeatOf(1, 0, 0), SeatOf(2, 0, 0), third>>, promised |-> 0, accepted |-> <<>>]
LOCAL Founded == [phase |-> "running", run |-> 1] @@ InEpoch(0, SeatOf(3, 0, 0))
LOCAL Excluded == InEpoch(1, SeatOf(3, 0, 1))
LOCAL Admitted == [retired |-> {}] @@ InEpoch(2, SeatOf(4, 2, 0))

LOCAL Refounded ==
    [phase |-> "running", run |-> 2,
     seats |-> <<SeatOf(5, 0, 0), SeatOf(6, 0, 0), SeatOf(Unless("forged-founding", 7, 4), 0, 0)>>]

LOCAL Boots(m, life) ==
    [event |-> "blank", member |-> m, life |-> life, phase |-> "blank", run |-> 0, epoch |-> 0,
     seats |-> <<SeatOf(0, 0, 0), SeatOf(0, 0, 0), SeatOf(0, 0, 0)>>, promised |-> 0, accepted |-> <<>>,
     round |-> 0, clock |-> <<0, 0, 0>>, retired |-> {}, confirmed |-> <<0, 0, 0>>]

LOCAL Writes(m, round, epoch, slot, past) ==
    [member |-> m, round |-> round, clock |-> [past EXCEPT ![m] = @ + 1],
     wrote |-> <<[round |-> round, epoch |-> epoch, slot |-> slot, past |-> past]>>]

LOCAL Promises(m, ballot) == [member |-> m, promised |-> ballot, reported |-> TRUE]
LOCAL Accepts(m, accepted) == [member |-> m, accepted |-> accepted, reported |-> TRUE]

LOCAL Lines == <<
    \* 1 to 8: a run is founded, and round 1 is whole.
    Boots(1, 1), Boots(2, 2), Boots(3, 3),
    Writes(1, 1, 0, TRUE, <<0, 0, 0>>) @@ Founded,
    Writes(2, 1, 0, TRUE, <<0, 0, 0>>) @@ Founded,
    Writes(3, 1, 0, TRUE, <<0, 0, 0>>) @@ Founded,
    [member |-> 1, clock |-> Unless("forged-whole", <<1, 1, 1>>, <<1, 1, 0>>), ended |-> "whole"],
    [member |-> 2, clock |-> <<1, 1, 1>>, ended |-> "whole"],

    \* 9 to 17: member 3 loses its save. Member 2 outbids member 1, and must take up its change.
    Boots(3, 4),
    Promises(1, 16), Promises(2, 16), Accepts(1, <<16, "exclude", 3, 0>>),
    Promises(2, 33), Promises(1, 33), Accepts(2, <<33, "exclude", Unless("forged-vote", 3, 1), 0>>),
    [member |-> 1] @@ Excluded, [member |-> 2] @@ Excluded,

    \* 18 to 22: round 2 is whole without it, and member 2 restarts from its save.
    Writes(1, 2, 1, TRUE, <<1, 1, 1>>), Writes(2, 2, 1, TRUE, <<1, 1, 1>>),
    [member |-> 1, clock |-> <<2, 2, 1>>, retired |-> {3}, ended |-> "whole"],
    [member |-> 2, clock |-> <<2, 2, 1>>, retired |-> {3}, ended |-> "whole"],
    [member |-> 2, event |-> "resume"],

    \* 23 to 31: it is admitted, takes a snapshot, and is on probation.
    Promises(1, 16), Promises(2, 16), Accepts(1, <<16, "admit", 3, 4>>),
    [member |-> 2] @@ Admitted,
    [reported |-> TRUE, ended |-> "partial"] @@ Writes(2, 3, 2, TRUE, <<2, 2, 1>>),
    [member |-> 3, phase |-> "joining", run |-> 1] @@ Admitted,
    [member |-> 3, phase |-> "running", round |-> 3, clock |-> <<2, 3, 1>>],
    [reported |-> TRUE] @@ Writes(3, 4, 2, Unless("forged-slot", FALSE, TRUE), <<2, 3, 1>>),
    [member |-> 2, round |-> 4, clock |-> <<2, 3, 2>>, confirmed |-> <<0, 0, 3>>],

    \* 32 to 35: all start blank, and found another run.
    Boots(1, 5), Boots(2, 6), Boots(3, 7),
    Writes(1, 1, 0, TRUE, <<0, 0, 0>>) @@ Refounded >>

LOCAL Uneventful == [event |-> "call", wrote |-> <<>>, reported |-> FALSE, ended |-> "no"]

RECURSIVE RecordsFrom(_, _)
RecordsFrom(lines, latest) ==
    IF lines = <<>> THEN <<>>
    ELSE LET record == TLCEval(Head(lines) @@ Uneventful @@ latest[Head(lines).member])
         IN  <<record>> \o RecordsFrom(Tail(lines), [latest EXCEPT ![record.member] = record])

Records == RecordsFrom(Lines, <<Uneventful, Uneventful, Uneventful>>)

(* ------------- The second, which a line of `models` swaps in ------------- *)

ListenerSlots == <<1, 0, 0>>

LOCAL WriterExcluded ==
    [epoch |-> 1, seats |-> <<SeatOf(1, 0, 1), SeatOf(2, 0, 0), SeatOf(3, 0, 0)>>, promised |-> 0, accepted |-> <<>>]

LOCAL Skips(m, round, past, ended) == [ended |-> ended] @@ Writes(m, round, 1, FALSE, past)

LOCAL ListenerLines == <<
    \* 1 to 11: a run is founded, and its only writer is excluded.
    Boots(1, 1), Boots(2, 2), Boots(3, 3),
    [member |-> 1] @@ Founded, [member |-> 2] @@ Founded, [member |-> 3] @@ Founded,
    Promises(2, 17), Promises(3, 17), Accepts(2, <<17, "exclude", 1, 0>>),
    [member |-> 3] @@ WriterExcluded, [member |-> 2] @@ WriterExcluded,

    \* 12 to 17: both listeners show that in round 1, so round 4 is the first that is whole.
    Skips(3, 1, <<0, 0, 0>>, "partial"), [retired |-> {1}] @@ Skips(2, 1, <<0, 0, 1>>, "partial"),
    Skips(3, 2, <<0, 1, 1>>, "partial"), Skips(2, 2, <<0, 1, 2>>, "partial"),
    Skips(2, 3, <<0, 2, 2>>, Unless("forged-age", "partial", "whole")),
    Skips(2, 4, <<0, 3, 2>>, "whole") >>

ListenerRecords == RecordsFrom(ListenerLines, <<Uneventful, Uneventful, Uneventful>>)
=============================================================================
