------------------------------- MODULE Ledger -------------------------------
(* One member's state, called `s` in every rule, and what it comes to when a *)
(* message is recorded. The data type's state is left out: members that have *)
(* applied the same updates read the same, which is proved in Agda.          *)
EXTENDS Views

Infinity == 1000000
Zeros == Each(0)
Everything == Each(Infinity)

(* What the applied messages of one author come to: how many they are, the   *)
(* round and epoch of the latest, the slots filled in that round, and the    *)
(* number and epoch of the latest update. Every slot holds an update.        *)
NoTally == [count |-> 0, round |-> 0, epoch |-> 0, slots |-> 0, update |-> <<0, 0>>]

(* How many rounds have started since a quorum's messages showed the         *)
(* exclusion of this epoch.                                                  *)
NoAge == [epoch |-> 0, rounds |-> 0]

Blank(m, life) ==
    [id |-> m, life |-> life, phase |-> "blank",

     \* The ledger, which is what a snapshot holds.
     view |-> FirstView(Zeros),
     tally |-> Each(NoTally),
     stamp |-> Each(Zeros),    \* the matrix clock: each member's latest vector timestamp
     retired |-> {},           \* the members whose exclusion is final

     round |-> 0,
     writes |-> FALSE,      \* whether it may fill slots in this round
     probation |-> 0,       \* how many rounds must start before it may
     age |-> NoAge,         \* of the latest exclusion; not saved
     confirmed |-> Zeros]   \* how many own messages each peer's heartbeats have shown; not saved

IsRunning(s) == s.phase = "running"
Seat(s, m) == s.view.seats[m]
Count(s, author) == s.tally[author].count
Clock(s) == ForEach(LAMBDA a : Count(s, a))
Covers(s, clock) == \A a \in Members : clock[a] <= Count(s, a)

(* A newcomer is a member that has been admitted and has not written since.  *)
HasStarted(s, m) == s.tally[m].epoch >= Seat(s, m).joined
Started(s) == {m \in Remaining(s.view) : HasStarted(s, m)}

Retiring(s) == {m \in Members : ~Remains(s.view, m) /\ m \notin s.retired}

Filled(s, m, round) == IF s.tally[m].round = round THEN s.tally[m].slots ELSE 0

Digest(s) == [a \in Members |-> s.tally[a].update]

NextMessage(s, isSlot) ==
    [author |-> s.id, number |-> Count(s, s.id) + 1, past |-> Clock(s),
     round |-> s.round, epoch |-> s.view.epoch, isSlot |-> isSlot, isOrdered |-> FALSE]

Lesser(clock, other) == ForEach(LAMBDA a : Min(clock[a], other[a]))

(* A newcomer has no timestamp of its own, so its row is assumed. It starts  *)
(* from a snapshot that holds some message of its epoch or later, so its row *)
(* is the least that such messages show.                                     *)
Recorded(s, message) ==
    LET author == message.author
        stamp == [message.past EXCEPT ![author] = message.number]
        tally == [count |-> message.number, round |-> message.round, epoch |-> message.epoch,
                  slots |-> Filled(s, author, message.round) + (IF message.isSlot THEN 1 ELSE 0),
                  update |-> IF message.isSlot THEN <<message.number, message.epoch>> ELSE s.tally[author].update]
        Row(m) == IF m = author THEN stamp
                  ELSE IF ~HasStarted(s, m) /\ m \notin s.retired /\ message.epoch >= Seat(s, m).joined
                  THEN Lesser(s.stamp[m], stamp)
                  ELSE s.stamp[m]
    IN  [s EXCEPT !.tally[author] = tally, !.stamp = ForEach(Row)]
=============================================================================
