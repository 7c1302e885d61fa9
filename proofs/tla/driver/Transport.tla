------------------------------ MODULE Transport ------------------------------
(* Transport: windows and snapshots. A member keeps the last Window messages  *)
(* of each author, as a retransmission buffer. One that is further behind     *)
(* takes a snapshot, and applies to it what it alone had. So all that it      *)
(* alone had must be in its own windows, and two members must never be beyond *)
(* each other's.                                                              *)
EXTENDS Ledger

CONSTANT Window

(* Whether the windows of `ahead` have every message that `behind` lacks.     *)
Reaches(ahead, behind) == \A a \in Members : Count(ahead, a) - Count(behind, a) <= Window

(* A newcomer's assumed row is sound only while every member that could have  *)
(* given it a snapshot is waited for too. A retiring member is not. But the   *)
(* row cannot be done without: a sole holder must write before it can give    *)
(* a snapshot at all.                                                         *)
IsRowTrusted(s, m) == HasStarted(s, m) \/ Retiring(s) = {} \/ Planted("assumed-row-trusted")

Oldest(s) == Count(s, s.id) + 1 - Window

Holders(s) ==
    {m \in Remaining(s.view) :
        \/ m = s.id
        \/ s.confirmed[m] >= Oldest(s)
        \/ s.stamp[m][s.id] >= Oldest(s) /\ IsRowTrusted(s, m)}

(* The next message pushes the oldest out of the windows. That is allowed if  *)
(* a quorum holds the oldest, or all who remain. Of two authors that have     *)
(* each done so, one heard later from the member that their quorums share,    *)
(* and so has the other's oldest message.                                     *)
HasRoom(s) == Holders(s) = Remaining(s.view) \/ IsQuorum(Holders(s) \cap Started(s))

(* A heartbeat counts as a timestamp only if this member has all that it      *)
(* shows, which the argument above needs.                                     *)
MayConfirm(s, report) ==
    /\ Covers(s, Clock(report)) \/ Planted("confirmed-while-lacking")
    /\ Count(report, s.id) > s.confirmed[report.id]

Confirmed(s, report) == [s EXCEPT !.confirmed[report.id] = Count(report, s.id)]

IsNext(s, message) == message.number = Count(s, message.author) + 1 /\ Covers(s, message.past)

(* The newcomer's row is no longer Everything once the ledger has a message   *)
(* of its epoch.                                                              *)
CanStart(snapshot, newcomer) == snapshot.stamp[newcomer][newcomer] # Infinity

IsUsable(s, snapshot) ==
    /\ snapshot.view = s.view
    /\ \/ s.phase = "joining" /\ CanStart(snapshot, s.id)
       \/ IsRunning(s) /\ Reaches(s, snapshot) /\ ~Reaches(snapshot, s)

WithLedgerOf(s, snapshot) ==
    [s EXCEPT !.tally = snapshot.tally, !.stamp = snapshot.stamp, !.retired = snapshot.retired]

(* The snapshot, with the messages that only this member had.                 *)
Merged(s, snapshot) ==
    LET Later(m) == IF Count(s, m) > Count(snapshot, m) THEN s ELSE snapshot
        Row(m) == IF HasStarted(Later(m), m) THEN Later(m).stamp[m] ELSE Lesser(s.stamp[m], snapshot.stamp[m])
    IN  [s EXCEPT !.tally = ForEach(LAMBDA m : Later(m).tally[m]),
                  !.stamp = ForEach(Row),
                  !.retired = snapshot.retired]
==============================================================================
