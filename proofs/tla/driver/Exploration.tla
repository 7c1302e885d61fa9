----------------------------- MODULE Exploration -----------------------------
(* Model: every behaviour of Driver within the bounds of one scenario.        *)
(*                                                                            *)
(* Nobody can see a quiet step until its member next sends, so quiet steps    *)
(* can be put off until then. A member that takes one therefore keeps the     *)
(* turn until it sends, restarts or finds a round whole. That leaves out      *)
(* orders of steps, but no history of frames and whole rounds.                *)
EXTENDS Driver, Scenarios

VARIABLES
    turn,       \* the member that is taking quiet steps, or 0
    opening,    \* what is left of the opening
    left        \* what is left of the bounds

explorationVars == <<driverVars, turn, opening, left>>

ScenarioSlots == Bounds.slots
ScenarioWindow == Bounds.window
ScenarioLease == Bounds.lease
ScenarioOrdered == Bounds.ordered

Init ==
    /\ DriverInit
    /\ turn = 0
    /\ opening = Bounds.opening
    /\ left = [field \in {"messages", "allMessages", "reports", "allReports", "changes", "blanks", "resumes"}
                |-> Bounds[field]]

(* To jump over rounds only makes probation last longer.                      *)
Act(m, name) ==
    CASE name = "learn" -> \E at \in DOMAIN views : Learn(m, views[at])
      [] name = "start" -> state[m].round < Bounds.rounds /\ StartRound(m, state[m].round + 1)
      [] name = "apply" -> \E message \in messages : Apply(m, message)
      [] name = "confirm" -> \E report \in reports : Confirm(m, report)
      [] name = "snapshot" ->
            \E report \in reports, round \in 0 .. Max(Bounds.rounds, 1) : TakeSnapshot(m, report, round)
      [] name = "count" -> \E report \in reports : HearFinalCount(m, report)
      [] name = "rejoin" -> Rejoin(m)
      [] name = "report" -> Report(m)
      [] name = "fill" -> Write(m, TRUE)
      [] name = "blank" -> RestartBlank(m, state[m].life + 1)
      [] name = "write" ->
            IF Bounds.rounds > 0 THEN \E isSlot \in BOOLEAN : Write(m, isSlot)
            ELSE /\ IsRunning(state[m]) /\ HasRoom(state[m]) = TRUE
                 /\ Post(m, [NextMessage(state[m], FALSE) EXCEPT !.round = 0])

ChangeViewAs(m, allowed) == \E change \in Changes : <<change.kind, change.member>> \in allowed /\ ChangeView(m, change)

Open ==
    LET step == Head(opening)
    IN  /\ IF Len(step) = 2 THEN Act(step[1], step[2]) ELSE ChangeViewAs(step[1], {Tail(step)})
        /\ opening' = Tail(opening)
        /\ UNCHANGED <<turn, left>>

QuietStep(m) ==
    /\ \E name \in {"learn", "start", "apply", "confirm", "snapshot", "count", "rejoin"} : Act(m, name)
    /\ turn' = IF wholes' # wholes \/ state'[m].phase = "rejoining" THEN 0 ELSE m
    /\ UNCHANGED left

VisibleStep(m) ==
    /\ turn' = 0
    /\ \/ /\ left.messages[m] > 0 /\ left.allMessages > 0
          /\ Act(m, "write")
          /\ left' = [left EXCEPT !.messages[m] = @ - 1, !.allMessages = @ - 1]
       \/ /\ left.reports[m] > 0 /\ left.allReports > 0
          /\ Report(m) /\ reports' # reports
          /\ left' = [left EXCEPT !.reports[m] = @ - 1, !.allReports = @ - 1]
       \/ /\ left.changes # <<>>
          /\ ChangeViewAs(m, Head(left.changes))
          /\ left' = [left EXCEPT !.changes = Tail(@)]
       \/ /\ m \in left.blanks /\ turn = 0
          /\ Act(m, "blank")
          /\ left' = [left EXCEPT !.blanks = @ \ {m}]
       \/ /\ m \in left.resumes
          /\ RestartWithSave(m)
          /\ left' = [left EXCEPT !.resumes = @ \ {m}]

Next ==
    IF opening # <<>> THEN Open
    ELSE \E m \in Members : turn \in {0, m} /\ (QuietStep(m) \/ VisibleStep(m)) /\ UNCHANGED opening

Safety == Init /\ [][Next]_explorationVars

(* This must fail, to show that a scenario reaches the rule of age.           *)
NoRoundIsWholeByAge == \A m \in Members : IsWhole(state[m]) /\ Missing(state[m]) # {} => IsExclusionShown(state[m])

(* And this, to show that an ordered message passes over an excluded member.  *)
NoTokenIsByExclusion ==
    \A message \in messages : \A m \in Members :
        ~(/\ message.isOrdered /\ message.round = Bounds.rounds
          /\ Slots[m] > 0 /\ message.past[m] = 0 /\ ~Remains(views[message.epoch + 1], m))
==============================================================================
