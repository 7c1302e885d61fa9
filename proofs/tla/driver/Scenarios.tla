------------------------------ MODULE Scenarios ------------------------------
(* The bounds within which Exploration tries every behaviour of Driver.       *)
EXTENDS Views, Sequences

CONSTANT Scenario

Plain ==
    [slots |-> Each(1), window |-> 9, lease |-> 0,
     ordered |-> <<>>,          \* the ordered slots
     opening |-> <<>>,          \* steps that come first: a member, an action, and whom it is about
     rounds |-> 0,              \* the last round; 0 leaves rounds out, and lets a member write at any time
     messages |-> Each(0),      \* how many each member may write after the opening
     allMessages |-> 99,        \* and how many they may write in all
     reports |-> Each(0),       \* how many heartbeats or snapshots each may send
     allReports |-> 99,
     changes |-> <<>>,          \* for each epoch after the opening, the changes that may end it
     blanks |-> {},             \* who may restart with no save, once
     resumes |-> {}]            \* who may restart from its save, once

Steps(m, names) == [at \in DOMAIN names |-> <<m, names[at]>>]
Excludes(m, other) == << <<m, "exclude", other>>, <<m, "learn">> >>

(* Member 3 is excluded, that becomes final at member 1, and it asks to rejoin. *)
ThirdStepsOut ==
    Excludes(1, 3) \o Steps(1, <<"write">>) \o Steps(2, <<"learn", "apply", "write">>)
        \o Steps(1, <<"apply", "report">>) \o Steps(3, <<"learn", "count", "rejoin">>)

(* The same, in round 1.                                                      *)
ThirdStepsOutOfRounds == Steps(1, <<"start">>) \o Steps(2, <<"start">>) \o ThirdStepsOut

ToThirdRound(m) == Steps(m, <<"start", "start", "start">>)

(* Member 1 fills its slot of round 3 alone, and loses its save. The others   *)
(* exclude it in their round 1.                                               *)
WriterRunsAhead ==
    ToThirdRound(1) \o Steps(1, <<"fill", "blank">>)
        \o Excludes(2, 1) \o Steps(2, <<"start", "write">>) \o Steps(3, <<"learn", "start", "apply", "write">>)

(* Members 1 and 3 end round 3 whole, and member 1 loses its save. Member 2,  *)
(* which is still in round 1, excludes them both.                             *)
QuorumRunsAhead ==
    ToThirdRound(3) \o Steps(3, <<"write">>) \o ToThirdRound(1) \o Steps(1, <<"apply", "fill", "blank">>)
        \o Excludes(2, 1) \o Excludes(2, 3) \o Steps(2, <<"start", "write">>)

(* Member 3 is admitted again and writes twice, unheard by member 2. Member 1 *)
(* steps out. Member 2 learns of both changes at once, and writes all it may. *)
BothRunAhead ==
    ThirdStepsOut \o << <<1, "admit", 3>> >> \o Steps(1, <<"learn", "write", "report">>)
        \o Steps(3, <<"learn", "snapshot", "write">>) \o Steps(1, <<"apply", "report">>)
        \o Steps(3, <<"confirm", "write">>) \o Excludes(1, 1) \o Steps(2, <<"learn", "write", "write">>)

(* Member 2 excludes member 1, which goes on to round 4 and does not know.    *)
WriterGoesOn == Excludes(2, 1) \o Steps(2, <<"start", "write">>) \o ToThirdRound(1) \o Steps(1, <<"start">>)

(* Members 2 and 3 exclude member 1, and both show it in round 1.             *)
ListenersGoOn ==
    Excludes(2, 1) \o Steps(2, <<"start", "write">>) \o Steps(3, <<"learn", "start", "apply", "write">>)

(* Members 1 and 5 are excluded, and the rest show it in round 1. Member 2    *)
(* starts round 2, and member 5 asks to rejoin.                               *)
TwoStepOut ==
    Excludes(2, 1) \o Excludes(2, 5) \o Steps(2, <<"start", "write">>)
        \o Steps(3, <<"learn", "start", "apply", "write">>) \o Steps(4, <<"learn", "start", "apply", "write">>)
        \o Steps(2, <<"apply", "apply", "start", "report">>) \o Steps(5, <<"learn", "count", "rejoin">>)

(* Member 2 admits member 3 again, unheard by member 1, and gives it a        *)
(* snapshot of round 2. Member 1 fills its slot of that round.                *)
ThirdReturnsUnheard ==
    ThirdStepsOutOfRounds \o << <<2, "admit", 3>> >> \o Steps(2, <<"learn", "start", "write", "report">>)
        \o Steps(3, <<"learn", "snapshot", "write">>) \o Steps(1, <<"start", "fill">>)

AllStart == [m \in Members |-> <<m, "start">>]
ThirdFillsAlone == AllStart \o Steps(3, <<"fill">>)

ThirdThenFirst == [Plain EXCEPT !.slots = <<1, 0, 1>>, !.ordered = << <<3, 1>>, <<1, 1>> >>]

Only(kind, m) == {<<kind, m>>}
OnlyFirstWrites == [Each(0) EXCEPT ![1] = 1]

Bounds ==
    CASE Scenario = "windows" ->
            [Plain EXCEPT !.window = 1, !.messages = <<2, 2, 0>>, !.reports = <<1, 0, 1>>]
      [] Scenario = "windows-wide" ->
            [Plain EXCEPT !.window = 1, !.messages = Each(2), !.allMessages = 4, !.reports = Each(1), !.allReports = 1]
      [] Scenario = "newcomer" ->
            [Plain EXCEPT !.window = 1, !.opening = ThirdStepsOut, !.messages = <<1, 2, 2>>, !.reports = <<2, 0, 0>>,
                          !.changes = <<Only("admit", 3), Only("exclude", 1)>>]
      [] Scenario = "exclusion" ->
            [Plain EXCEPT !.messages = Each(1), !.allMessages = 3, !.reports = Each(1), !.allReports = 1,
                          !.changes = <<Only("exclude", N)>>]
      [] Scenario = "two-exclusions" ->
            [Plain EXCEPT !.opening = Steps(N, <<"write">>) \o Steps(N - 1, <<"apply", "report">>),
                          !.messages = [m \in Members |-> IF m < N - 1 THEN 1 ELSE 0],
                          !.changes = <<Only("exclude", N), Only("exclude", N - 1)>>]
      [] Scenario = "two-of-five" ->
            [Plain EXCEPT !.opening = Steps(5, <<"write">>) \o Steps(4, <<"apply", "report">>)
                                        \o Excludes(1, 5) \o Excludes(1, 4) \o Steps(1, <<"write">>),
                          !.messages = <<0, 1, 1, 0, 0>>]
      [] Scenario = "restart" ->
            [Plain EXCEPT !.slots = <<1, 1, 0>>, !.rounds = 2, !.messages = <<2, 1, 0>>, !.resumes = {1}]
      [] Scenario = "return" ->
            [Plain EXCEPT !.slots = <<1, 0, 1>>, !.lease = 2, !.opening = ThirdStepsOutOfRounds, !.rounds = 3,
                          !.messages = <<1, 1, 1>>, !.reports = <<0, 1, 0>>, !.changes = <<Only("admit", 3)>>]
      [] Scenario = "sole-writer" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.opening = WriterRunsAhead, !.rounds = 3,
                          !.messages = <<2, 0, 2>>, !.reports = <<0, 0, 1>>, !.changes = <<Only("admit", 1)>>]
      [] Scenario = "new-life" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.opening = QuorumRunsAhead, !.rounds = 3,
                          !.messages = <<2, 2, 0>>, !.reports = <<0, 1, 1>>, !.changes = <<Only("admit", 1)>>]
      [] Scenario = "new-life-longer" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.opening = QuorumRunsAhead, !.rounds = 4,
                          !.messages = <<2, 2, 0>>, !.reports = <<0, 1, 1>>, !.changes = <<Only("admit", 1)>>]
      [] Scenario = "no-writer" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.lease = 2, !.opening = WriterGoesOn, !.rounds = 4,
                          !.messages = <<1, 1, 2>>]
      [] Scenario = "writer-returns" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.rounds = 3,
                          !.opening = ListenersGoOn \o Steps(2, <<"apply">>) \o Steps(1, <<"blank">>),
                          !.messages = <<1, 1, 2>>, !.reports = <<0, 1, 0>>, !.changes = <<Only("admit", 1)>>]
      [] Scenario = "listener-returns" ->
            [Plain EXCEPT !.slots = OnlyFirstWrites, !.lease = 2, !.opening = TwoStepOut, !.rounds = 2,
                          !.messages = OnlyFirstWrites, !.changes = <<Only("admit", 5)>>]
      [] Scenario = "ordered" ->
            [Plain EXCEPT !.slots = <<2, 1>>, !.ordered = << <<1, 1>>, <<2, 1>>, <<1, 2>> >>, !.rounds = 2,
                          !.messages = <<4, 2>>]
      [] Scenario = "ordered-exclusion" ->
            [ThirdThenFirst EXCEPT !.opening = ThirdFillsAlone \o Excludes(1, 3) \o Steps(1, <<"fill">>),
                                   !.lease = 2, !.rounds = 2, !.messages = <<1, 1, 0>>]
      [] Scenario = "ordered-exclusion-wide" ->
            [ThirdThenFirst EXCEPT !.opening = ThirdFillsAlone, !.lease = 2, !.rounds = 2, !.messages = <<2, 1, 0>>,
                                   !.reports = <<0, 1, 0>>, !.changes = <<Only("exclude", 3)>>]
      [] Scenario = "ordered-return" ->
            [ThirdThenFirst EXCEPT !.opening = ThirdReturnsUnheard \o AllStart \o Steps(3, <<"apply", "fill">>),
                                   !.rounds = 3, !.messages = <<1, 1, 0>>]
      [] Scenario = "ordered-return-wide" ->
            [ThirdThenFirst EXCEPT !.opening = ThirdReturnsUnheard, !.rounds = 3, !.messages = Each(1)]
      [] Scenario = "ordered-probation" ->
            [ThirdThenFirst EXCEPT !.opening = ThirdReturnsUnheard, !.lease = 2, !.rounds = 3, !.messages = Each(1)]

      \* These are for Recovery, which starts from each of their states.
      [] Scenario = "quiet" -> [Plain EXCEPT !.window = 2, !.lease = 2]
      [] Scenario = "listeners" -> [Plain EXCEPT !.slots = OnlyFirstWrites, !.window = 2, !.lease = 2]
      [] Scenario = "overrun" -> [Plain EXCEPT !.window = 1, !.lease = 2, !.opening = BothRunAhead]
      [] Scenario = "reboot" ->
            [Plain EXCEPT !.slots = [Each(1) EXCEPT ![3] = 0], !.window = 2, !.lease = 2, !.rounds = 3,
                          !.opening = QuorumRunsAhead]
      [] Scenario = "upset" ->
            [Plain EXCEPT !.window = 1, !.lease = 2, !.messages = Each(1), !.allMessages = 1,
                          !.changes = <<Only("exclude", N)>>, !.blanks = {N}]
==============================================================================
