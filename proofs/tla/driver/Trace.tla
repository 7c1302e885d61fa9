-------------------------------- MODULE Trace --------------------------------
(* Checks that a recording of real drivers is a behaviour of Driver, and that *)
(* its votes keep to Paxos, after Cirstea, Kuppe, Loillier and Merz,          *)
(* "Validating Traces of Distributed Programs Against TLA+ Specifications"    *)
(* (2024). README.md gives the form of the module Recorded.                   *)
(*                                                                            *)
(* A record is one member's state after a call. It does not say which frame   *)
(* came, and a call may do much. So TLC looks for steps of that member which  *)
(* lead to the record. Driver is about one run, so the recording is gone      *)
(* through once for each run, and a member that is in another counts as blank.*)
EXTENDS Driver, Paxos, Recorded

VARIABLES
    run,
    at,          \* the place of the record that is to be matched next
    hasBegun,    \* whether the restart that it shows, if any, has been taken
    written,     \* how many of its messages have been written
    vote,        \* each member's latest recorded vote
    votes        \* every recorded vote, with its epoch and its member

traceVars == <<driverVars, run, at, hasBegun, written, vote, votes>>

(* The rest only grows with the place in the recording, and is slow to hash.  *)
Position == <<state, views, run, at, hasBegun, written>>

RecordedMembers == Len(RecordedSlots)
RecordedSchedule == RecordedSlots    \* TLC cannot chain two substitutions, and `models` may make one of this
RecordedLease == 2

IsIn(record, r) == record.run = r /\ record.phase # "blank"
Runs == {Records[i].run : i \in {i \in DOMAIN Records : Records[i].phase # "blank"}}
Least(numbers) == CHOOSE n \in numbers : \A other \in numbers : n <= other

Record == Records[at]
Own == Record.member

(* A life that has been replaced only passes on its seat's vote.              *)
VoteOf(record) ==
    IF record.phase = "replaced" THEN NoVote
    ELSE IF record.accepted = <<>> THEN [NoVote EXCEPT !.promised = record.promised]
    ELSE [promised |-> record.promised, accepted |-> record.accepted[1],
          change |-> [kind |-> record.accepted[2], member |-> record.accepted[3], life |-> record.accepted[4]]]

CastIn(epoch) == ForEach(LAMBDA m : {one[3] : one \in {v \in votes : v[1] = epoch /\ v[2] = m}})

VoteIn(epoch) == IF vote[Own].epoch = epoch THEN vote[Own].vote ELSE NoVote

(* -------------------------------- Bootstrap ------------------------------ *)

FoundedAt(r) == Least({i \in DOMAIN Records : IsIn(Records[i], r)})

FirstViewOf(r) == FirstView([m \in Members |-> Records[FoundedAt(r)].seats[m].life])

(* Bootstrap's FoundedOnlyIfAllWereBlank. A first start needs no founding.    *)
IsFoundedRightly ==
    LET boot == Least({i \in 1 .. at : Records[i].member = 1 /\ Records[i].life = Record.life})
        WasBlank(m) == \E i \in 1 .. at - 1 :
            /\ Records[i].member = m /\ Records[i].phase = "blank" /\ Records[i].life = Record.seats[m].life
            /\ \A later \in i + 1 .. boot : Records[later].member # m
    IN  Record.event = "first_start" \/ (Own = 1 /\ \A m \in Members : WasBlank(m))

(* ------------------------- Steps towards a record ------------------------ *)

Begin ==
    /\ IF Record.event = "resume" THEN RestartWithSave(Own) ELSE RestartBlank(Own, Record.life)
    /\ hasBegun' = TRUE
    /\ UNCHANGED <<run, at, written, vote, votes>>

(* A member may accept and decide in one call, so that its vote is never seen. *)
DecideAsRecorded ==
    LET cast == CastIn(LatestView.epoch)
        Unseen(ballot) == IF HasVote(state[Own], LatestView) /\ VoteIn(LatestView.epoch).promised <= ballot
                          THEN {Own} ELSE {}
    IN  /\ Record.epoch > LatestView.epoch
        /\ \E one \in AllVotes(cast) :
            /\ one.accepted > 0 /\ IsQuorum(Acceptors(cast, one.accepted, one.change) \cup Unseen(one.accepted))
            /\ Decide(one.change)
        /\ UNCHANGED <<state, saved, messages, reports, wholes>>

Target == IF written < Len(Record.wrote) THEN Record.wrote[written + 1].past ELSE Record.clock

(* The order of concurrent messages makes no difference, so one is tried.     *)
ApplyAsRecorded ==
    LET s == state[Own]
        authors == {a \in Members \ {Own} : Count(s, a) < Target[a]}
        next == {message \in messages : message.author \in authors /\ MayApply(s, message, reports)}
    IN  authors # {} /\ next # {} /\ Apply(Own, CHOOSE message \in next : TRUE)

Approach ==
    /\ \/ DecideAsRecorded
       \/ \E i \in 1 .. Min(Record.epoch + 1, Len(views)) : Learn(Own, views[i])
       \/ StartRound(Own, Record.round)
       \/ ApplyAsRecorded
       \/ /\ state[Own].confirmed # Record.confirmed
          /\ \E report \in reports : Count(report, Own) = Record.confirmed[report.id] /\ Confirm(Own, report)
       \/ /\ Record.wrote = <<>> /\ (Clock(state[Own]) # Record.clock \/ state[Own].phase = "joining")
          /\ \E report \in reports : (\A a \in Members : Count(report, a) <= Record.clock[a])
                                        /\ TakeSnapshot(Own, report, Record.round)
       \/ state[Own].phase = "leaving" /\ \E report \in reports : HearFinalCount(Own, report)
       \/ Rejoin(Own)
    /\ UNCHANGED <<run, at, hasBegun, written, vote, votes>>

WriteAsRecorded ==
    /\ written < Len(Record.wrote)
    /\ LET message == Record.wrote[written + 1]
           s == state[Own]
       IN  /\ <<s.round, s.view.epoch, Clock(s)>> = <<message.round, message.epoch, message.past>>
           /\ Write(Own, message.slot)
    /\ written' = written + 1
    /\ UNCHANGED <<run, at, hasBegun, vote, votes>>

(* ---------------------------- Matching a record -------------------------- *)

(* A driver may be slower than the rules to call an exclusion final or a      *)
(* round whole, but not quicker.                                              *)
Matches(s) ==
    /\ written = Len(Record.wrote)
    /\ <<s.life, s.phase, s.round, Clock(s)>> = <<Record.life, Record.phase, Record.round, Record.clock>>
    /\ s.view = [epoch |-> Record.epoch, seats |-> Record.seats]
    /\ IsRunning(s) => Record.retired \subseteq s.retired /\ Record.confirmed = s.confirmed
    /\ Record.ended = "whole" => IsWhole(s)
    /\ VoteOf(Record) # VoteIn(Record.epoch) =>
        /\ HasVote(s, s.view)
        /\ IsLegalVote(Own, VoteIn(Record.epoch), VoteOf(Record), CastIn(Record.epoch),
                       LAMBDA change : MayPropose(s, change))
    /\ (\A m \in Members : vote[m].epoch < 0) => IsFoundedRightly

Advance ==
    /\ PrintT(<<"matched", run, at>>)
    /\ at' = at + 1 /\ hasBegun' = FALSE /\ written' = 0
    /\ UNCHANGED run

Match ==
    /\ Matches(state[Own]) = TRUE
    /\ IF Record.reported THEN Report(Own) ELSE Save(Own) /\ UNCHANGED <<state, views, messages, reports, wholes>>
    /\ vote' = [vote EXCEPT ![Own] = [epoch |-> Record.epoch, vote |-> VoteOf(Record)]]
    /\ votes' = IF VoteOf(Record) = NoVote THEN votes ELSE votes \cup {<<Record.epoch, Own, VoteOf(Record)>>}
    /\ Advance

(* Only a restart takes a member out of a run.                                *)
PassOver == state[Own] = Blank(Own, Record.life) /\ Advance /\ UNCHANGED <<driverVars, vote, votes>>

Unstarted == ForEach(LAMBDA m : Blank(m, -1))
Unvoted == Each([epoch |-> -1, vote |-> NoVote])

Init ==
    /\ run = Least(Runs) /\ views = <<FirstViewOf(run)>>
    /\ state = Unstarted /\ saved = Unstarted /\ messages = {} /\ reports = {} /\ wholes = {}
    /\ at = 1 /\ hasBegun = FALSE /\ written = 0 /\ vote = Unvoted /\ votes = {}

NextRun ==
    LET later == {r \in Runs : r > run}
    IN  IF later = {} THEN PrintT("accepted") /\ UNCHANGED traceVars
        ELSE /\ run' = Least(later) /\ PrintT(<<"matched", run', 0>>) /\ views' = <<FirstViewOf(run')>>
             /\ state' = Unstarted /\ saved' = Unstarted /\ messages' = {} /\ reports' = {} /\ wholes' = {}
             /\ at' = 1 /\ hasBegun' = FALSE /\ written' = 0 /\ vote' = Unvoted /\ votes' = {}

Next ==
    IF at > Len(Records) THEN NextRun
    ELSE IF Record.event # "call" /\ ~hasBegun THEN Begin
    ELSE IF IsIn(Record, run) THEN Approach \/ WriteAsRecorded \/ Match
    ELSE PassOver

Safety == Init /\ [][Next]_traceVars
==============================================================================
