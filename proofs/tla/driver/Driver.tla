------------------------------- MODULE Driver -------------------------------
(* One run of a group of drivers: membership, rounds and transport together. *)
(* Bootstrap shows how a run begins, and Election that one change is chosen  *)
(* in each epoch. So here a change takes one step, and is learnt at any time *)
(* afterwards.                                                               *)
(*                                                                           *)
(* A frame that has been sent stays in the network. Any member may take it   *)
(* at any time, again and again, or never.                                   *)
EXTENDS Membership, Rounds, Order, Transport

VARIABLES
    state,       \* each member's
    saved,       \* each member's latest save
    views,       \* all that have been decided, in order
    messages,    \* all that have been sent
    reports,     \* the same, of heartbeats and snapshots
    wholes       \* for Agreement only: each round and digest that a member could have ended whole

driverVars == <<state, saved, views, messages, reports, wholes>>

LatestView == views[Len(views)]

(* ---------------------- The three parts, put together -------------------- *)

MayApply(s, message, heard) ==
    /\ IsRunning(s)
    /\ IsNext(s, message)
    /\ message.round <= s.round
    /\ MayBeHeard(s, message, heard)

Applied(s, message) == Settled(Recorded(s, message))

MayWrite(s, isSlot) == IsRunning(s) /\ (IF isSlot THEN MayFillSlot(s) ELSE MaySkip(s)) /\ HasRoom(s)

MayTake(s, snapshot, round, heard) ==
    IsFromRemaining(s, snapshot) /\ IsUsable(s, snapshot) /\ MayStartIn(s, snapshot, round, heard)

(* It may now hold more than the past of its next slot, so it fills none in  *)
(* this round.                                                               *)
Taken(s, snapshot, round) ==
    LET taken == IF IsRunning(s) THEN Settled(Merged(s, snapshot))
                 ELSE [WithLedgerOf(s, snapshot) EXCEPT !.probation = FullProbation, !.confirmed = Zeros]
    IN  [taken EXCEPT !.phase = "running", !.round = round, !.writes = FALSE]

SaveOf(s) == [s EXCEPT !.confirmed = Zeros, !.age = NoAge]

(* -------------------------------- Actions -------------------------------- *)

Become(m, s) ==
    /\ state' = [state EXCEPT ![m] = s]
    /\ wholes' = IF IsWhole(state'[m]) THEN wholes \cup {<<state'[m].round, Digest(state'[m])>>} ELSE wholes

(* A step that sends nothing need not be saved.                              *)
Quietly(m, s) == Become(m, s) /\ UNCHANGED <<saved, views, messages, reports>>

Learn(m, view) == MayLearn(state[m], view) /\ Quietly(m, Learned(state[m], view))

StartRound(m, round) == IsRunning(state[m]) /\ round > state[m].round /\ Quietly(m, InRound(state[m], round))

Apply(m, message) ==
    /\ message.author # m
    /\ MayApply(state[m], message, reports) = TRUE
    /\ Quietly(m, Applied(state[m], message))

Confirm(m, report) ==
    /\ (IsRunning(state[m]) /\ IsFromRemaining(state[m], report) /\ MayConfirm(state[m], report)) = TRUE
    /\ Quietly(m, Confirmed(state[m], report))

TakeSnapshot(m, snapshot, round) ==
    MayTake(state[m], snapshot, round, reports) = TRUE /\ Quietly(m, Taken(state[m], snapshot, round))

HearFinalCount(m, report) == TellsFinalCount(state[m], report) /\ Quietly(m, [state[m] EXCEPT !.phase = "excluded"])

Rejoin(m) == state[m].phase = "excluded" /\ Quietly(m, [state[m] EXCEPT !.phase = "rejoining"])

Post(m, message) ==
    /\ Become(m, Applied(state[m], message))
    /\ saved' = IF Planted("sent-before-saved") THEN saved ELSE [saved EXCEPT ![m] = SaveOf(state'[m])]
    /\ messages' = messages \cup {message}
    /\ UNCHANGED <<views, reports>>

(* A slot holds an ordered operation whenever its turn gives the token.      *)
Write(m, isSlot) ==
    /\ MayWrite(state[m], isSlot) = TRUE
    /\ Post(m, [NextMessage(state[m], isSlot) EXCEPT !.isOrdered = isSlot /\ HasToken(state[m])])

Save(m) == saved' = [saved EXCEPT ![m] = SaveOf(state[m])]

Report(m) ==
    /\ Save(m)
    /\ reports' = reports \cup {SaveOf(state[m])}
    /\ UNCHANGED <<state, views, messages, wholes>>

Decide(change) == views' = Append(views, After(LatestView, change))

Changes == {Exclude(m) : m \in Members} \cup {Admit(m, state[m].life) : m \in Members}

ChangeView(proposer, change) ==
    /\ state[proposer].view = LatestView
    /\ MayPropose(state[proposer], change)
    /\ change.kind = "admit" => AsksToJoin(state[change.member], LatestView)
    /\ IsQuorum({m \in Members : HasVote(state[m], LatestView)})
    /\ Decide(change)
    /\ Save(proposer)
    /\ UNCHANGED <<state, messages, reports, wholes>>

RestartWithSave(m) == Quietly(m, saved[m])

RestartBlank(m, life) ==
    /\ Become(m, Blank(m, life))
    /\ saved' = [saved EXCEPT ![m] = Blank(m, life)]
    /\ UNCHANGED <<views, messages, reports>>

FoundingView == FirstView([m \in Members |-> 1])

DriverInit ==
    /\ state = [m \in Members |-> Learned(Blank(m, 1), FoundingView)]
    /\ saved = state
    /\ views = <<FoundingView>>
    /\ messages = {}
    /\ reports = {}
    /\ wholes = {}

DriverNext ==
    \E m \in Members :
        \/ \E at \in DOMAIN views : Learn(m, views[at])
        \/ \E round \in Nat : StartRound(m, round)
        \/ \E message \in messages : Apply(m, message)
        \/ \E report \in reports : Confirm(m, report) \/ HearFinalCount(m, report)
        \/ \E report \in reports, round \in Nat : TakeSnapshot(m, report, round)
        \/ \E isSlot \in BOOLEAN : Write(m, isSlot)
        \/ \E change \in Changes : ChangeView(m, change)
        \/ Rejoin(m) \/ Report(m)
        \/ RestartWithSave(m) \/ RestartBlank(m, state[m].life + 1)

(* ------------------------------- Invariants ------------------------------ *)

(* Members that end a round whole read the same, whether or not they have    *)
(* been excluded, and in whichever life: no round has two digests.           *)
Agreement == Cardinality({whole[1] : whole \in wholes}) = Cardinality(wholes)

(* The running members that the group still counts on.                       *)
Current == {m \in Members : IsRunning(state[m]) /\ Seat(state[m], m) = LatestView.seats[m]}

(* Of any two, one can be brought level with the other.                      *)
WindowsOverlap == \A m, other \in Current : Reaches(state[m], state[other]) \/ Reaches(state[other], state[m])

(* Once an exclusion is final anywhere, all have the same messages of that   *)
(* member. So an update that is handed back has been applied by none.        *)
FinalCountsAgree ==
    \A m, other \in Current : \A x \in state[m].retired :
        IsSameStay(state[m].view, state[other].view, x) => Count(state[other], x) = Count(state[m], x)

(* A number is used again only in a later stay, which refuses the earlier    *)
(* one's messages by their epoch.                                            *)
NoMessageIdIsReused ==
    LET Id(message) == <<message.author, message.number, views[message.epoch + 1].seats[message.author].joined>>
    IN  Cardinality({Id(message) : message \in messages}) = Cardinality(messages)

(* Of the messages with one id, a member holds that of the latest stay that  *)
(* it has applied.                                                           *)
Holds(s, message) ==
    LET tally == s.tally[message.author]
        Replaces(other) == /\ other.author = message.author /\ other.number = message.number
                           /\ other.epoch \in message.epoch + 1 .. tally.epoch
    IN  message.number <= tally.count /\ message.epoch <= tally.epoch /\ ~\E other \in messages : Replaces(other)

HasSeen(message, other) == message = other \/ message.past[other.author] >= other.number

(* No member holds two concurrent ordered messages, whether or not it has    *)
(* been excluded.                                                            *)
OrderedAreNeverConcurrent ==
    \A a, b \in {message \in messages : message.isOrdered} :
        HasSeen(a, b) \/ HasSeen(b, a) \/ ~\E m \in Members : Holds(state[m], a) /\ Holds(state[m], b)
=============================================================================
